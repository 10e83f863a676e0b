#include "plan/backtest.h"

#include "base/random.h"
#include "base/sort.h"
#include "data/log_builder.h"
#include "estimate/complete.h"
#include "estimate/prepare/survey.h"
#include "estimate/setting.h"
#include "estimate/timeline.h"
#include "plan/calibration.h"

/* Of the usual mean: a smaller one gives a row no more weight. */
static const double SMALLEST_SIZE = 0.3;

typedef struct {
    const Pairs *history, *rows;
    uint32_t count, *order, *ids[SIDES]; /* the earliest row first; by row */
    bool timed, minimize;
    int32_t seed;
} Replay;

/* Of a period's rows, by their weights. */
typedef struct {
    double weight, forecast, actual, misses, misses_of_mean;
} Sums;

typedef struct {
    const Model *model;
    SettingReader *settings;
    const uint32_t *index[SIDES];
} Forecaster;

static double time_at(const Replay *replay, uint32_t place)
{
    return numbers_at(&replay->history->log->times, replay->order[place]);
}

/* Rows of one time are shuffled, since a log keeps them by worker. */
static Replay replay_of(const Pairs *history, bool minimize, int32_t seed)
{
    const Pairs *rows = observations_in(history);
    uint32_t count = pairs_count(rows);
    Random random = random_stream(seed, STREAM_FOLDS, 2);
    Replay replay = {history,
                     rows,
                     count,
                     random_permutation(&random, count),
                     {NEW(uint32_t, count), NEW(uint32_t, count)},
                     false,
                     minimize,
                     seed};
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);) {
        replay.ids[WORKERS][cell.number] = cell.row;
        replay.ids[JOBS][cell.number] = cell.column;
    }
    if (!has_times(history) || count == 0)
        return replay;
    Scope scope = scope_open();
    Keyed *times = NEW(Keyed, count);
    for (uint32_t at = 0; at < count; at++)
        times[at] = (Keyed){descending_key(-time_at(&replay, at)), {replay.order[at]}};
    sort_keyed(times, NEW(Keyed, count), count, NULL);
    for (uint32_t at = 0; at < count; at++)
        replay.order[at] = (uint32_t)times[at].index;
    replay.timed = times[0].key != times[count - 1].key;
    scope_close(scope);
    return replay;
}

/* The rows before `first`, and of those up to `end` the even or the odd `half`. */
static Forecaster fit_rows(const Replay *replay, const Pairs *history, uint32_t first,
                           uint32_t half, uint32_t end, FitOptions options)
{
    Scope scope = scope_open();
    bool *kept = NEW_ZEROED(bool, replay->count);
    for (uint32_t at = 0; at < end; at++)
        kept[replay->order[at]] = at < first || at % 2 == half;
    Pairs earlier = *history_picked(history, kept, false);
    Pending pending = replay->history->pending ? *replay->history->pending : (Pending){0};
    for (; replay->timed && pending.count > 0 && *pending.times > time_at(replay, end - 1);
         pending.count--)
        pending.times++;
    earlier.pending = pending.count > 0 ? &pending : NULL;
    options.seed = replay->seed;
    options.quiet = true;
    const Model *model = model_out_of(scope, complete(&earlier, &options));
    return (Forecaster){model,
                        settings_of_history(model, history),
                        {ids_locate(&history->ids[WORKERS], &model->ids[WORKERS]),
                         ids_locate(&history->ids[JOBS], &model->ids[JOBS])}};
}

static double forecast_at(const Replay *replay, const Forecaster *forecaster, uint32_t worker,
                          uint32_t row)
{
    PlacedPair pair;
    place_pair(forecaster->model, setting_at(forecaster->settings, row),
               forecaster->index[WORKERS][worker], forecaster->index[JOBS][replay->ids[JOBS][row]],
               &pair);
    return pair.forecast.mean;
}

/* The same rows as if one worker had done them all, less the columns that describe the worker. */
static const Pairs *blinded(const Replay *replay, const Model *model)
{
    const Log *log = replay->history->log;
    Log *blind = log ? CLONE(Log, log, 1) : NEW_ZEROED(Log, 1);
    if (!log)
        *blind = (Log){*replay->rows,
                       CLOCK_NONE,
                       numbers_constant(0),
                       {ids_empty(), ids_empty(), replay->count,
                        NEW_ZEROED(uint32_t, replay->count + 1), NULL, NULL, NULL}};
    blind->rows.ids[WORKERS] = ids_counting(1);
    blind->rows.pattern =
        (Pattern){1, replay->rows->ids[JOBS].count,
                  CLONE(uint32_t, ((uint32_t[]){0, replay->count}), 2), replay->ids[JOBS], false};
    for (uint32_t name = 0; name < blind->contexts.names.count; name++)
        if (describes_side(model, WORKERS, ids_at(&blind->contexts.names, name)))
            blind->contexts = columns_without(&blind->contexts, name);
    Pairs *history = CLONE(Pairs, &blind->rows, 1);
    history->log = blind;
    return history;
}

/* Each half of the period is forecast with the help of the other, and needs no longer a chain than
 * the model that is judged. Under exp, the noise grows with the mean. */
static Trial *trials_of(const Replay *replay, const Model *judged, const Pairs *blind,
                        uint32_t first, uint32_t end)
{
    Trial *trials = NEW_ZEROED(Trial, end - first);
    FitOptions options = fit_defaults(METHOD_BAYES);
    options.rank = 0;
    options.pair_effects = false;
    options.most_sweeps = judged->iterations;
    for (uint32_t half = 0; half < 2; half++) {
        Scope scope = scope_open();
        Forecaster forecaster = fit_rows(replay, blind, first, !half, end, options);
        Scale scale = forecaster.model->scale;
        double usual = 0, *means = NEW(double, end - first);
        for (uint32_t at = first + (first + half) % 2; at < end; at += 2) {
            means[at - first] = forecast_at(replay, &forecaster, 0, replay->order[at]);
            usual += 2 * scale_mean(scale, means[at - first]) / (end - first);
            check_cancel();
        }
        for (uint32_t at = first + (first + half) % 2; at < end; at += 2) {
            Summary row = pairs_summary(replay->rows, replay->order[at]);
            double size = scale.link == LINK_LOG && usual > 0
                              ? scale_mean(scale, means[at - first]) / usual
                              : 1;
            trials[at - first] = (Trial){.weight = row.weight / pow(fmax(size, SMALLEST_SIZE), 2),
                                         .blind = means[at - first],
                                         .parts[SURPRISE] = row.mean - means[at - first]};
        }
        scope_close(scope);
    }
    return trials;
}

/* The next of the equal runs into which the rows up to `end` fall. */
static Batch batch_at(const Replay *replay, uint32_t first, uint32_t end)
{
    uint32_t runs = GREATER((end - first + USUAL_BATCH / 2) / USUAL_BATCH, 1U);
    Batch batch = {.count = (end - first) / runs, .rows = replay->order + first};
    for (uint32_t i = 0; i < batch.count; i++) {
        uint32_t worker = replay->ids[WORKERS][batch.rows[i]], place = 0;
        while (place < batch.workers && batch.ids[place] != worker)
            place++;
        batch.workers += place == batch.workers;
        batch.ids[place] = worker;
        batch.loads[batch.had[i] = place]++;
    }
    return batch;
}

/* A row's columns may describe its own worker, but no other. */
static void score_batch(const Replay *replay, const Forecaster *forecaster, const Batch *batch,
                        BatchTable scores)
{
    PlacedPair pair;
    for (uint32_t i = 0; i < batch->count; i++) {
        const Setting *setting = setting_at(forecaster->settings, batch->rows[i]);
        bool described = setting && setting->describes[WORKERS];
        if (described)
            forecaster->settings->setting.describes[WORKERS] = false;
        for (uint32_t w = 0; w < batch->workers; w++) {
            place_pair(forecaster->model, setting, forecaster->index[WORKERS][batch->ids[w]],
                       forecaster->index[JOBS][replay->ids[JOBS][batch->rows[i]]], &pair);
            scores[i][w] = pair.forecast.mean;
        }
        if (described)
            forecaster->settings->setting.describes[WORKERS] = true;
        check_cancel();
    }
}

static void judge_gain(const Replay *replay, const Forecaster *forecaster, uint32_t first,
                       uint32_t end, Period *period)
{
    const Pairs *blind = blinded(replay, forecaster->model);
    Trial *trials = trials_of(replay, forecaster->model, blind, first, end);
    Propensity propensity =
        propensity_new(contexts_in(interpreted_history(blind, true)), replay->ids[JOBS]);
    BatchTable *tables = NEW(BatchTable, 2);
    bool has_choice = false;
    for (uint32_t at = 0; at < end;) {
        report_progress("matching anew", at, end);
        Batch batch = batch_at(replay, at, at < first ? first : end);
        if (at >= first) {
            score_batch(replay, forecaster, &batch, tables[0]);
            period->promised_gain += claim_of(&batch, tables[0], replay->minimize) / period->rows;
            propensity_forecast(&propensity, &batch, tables[1]);
            split_scores(&batch, tables[0], tables[1], trials + (at - first));
            has_choice |= batch.workers > 1;
        }
        propensity_learn(&propensity, &batch);
        at += batch.count;
    }
    /* A model that would change nothing gains nothing. */
    Slope slope = period->promised_gain == 0 && has_choice && !isnan(period->skill)
                      ? (Slope){0, 0}
                      : slope_of(trials, period->promised_gain > 0 ? period->rows : 0);
    period->gain = slope.slope * period->promised_gain;
    period->gain_std_error = slope.std_error * period->promised_gain;
}

static void set_accuracy(Period *period, Sums sums)
{
    period->forecast = sums.forecast / sums.weight;
    period->actual = sums.actual / sums.weight;
    period->skill = sums.misses_of_mean > 0 ? 1 - sums.misses / sums.misses_of_mean : NAN;
}

static Sums sums_of(const Replay *replay, const Forecaster *forecaster, uint32_t first,
                    uint32_t end)
{
    Summary earlier = {0};
    Sums sums = {0};
    for (uint32_t at = 0; at < first; at++) {
        earlier = summary_pool(earlier, pairs_summary(replay->rows, replay->order[at]));
        check_cancel_at(at);
    }
    for (const uint32_t *at = replay->order + first; at < replay->order + end; at++) {
        Summary row = pairs_summary(replay->rows, *at);
        double forecast = forecast_at(replay, forecaster, replay->ids[WORKERS][*at], *at);
        sums.weight += row.weight;
        sums.forecast += row.weight * forecast;
        sums.actual += row.weight * row.mean;
        sums.misses += row.weight * pow(row.mean - forecast, 2) + row.spread;
        sums.misses_of_mean += row.weight * pow(row.mean - earlier.mean, 2) + row.spread;
        check_cancel();
    }
    return sums;
}

static Period judge_period(const Replay *replay, uint32_t first, uint32_t end, Sums *all)
{
    Scope scope = scope_open();
    Forecaster forecaster =
        fit_rows(replay, replay->history, first, 0, first, fit_defaults(METHOD_BAYES));
    Sums sums = sums_of(replay, &forecaster, first, end);
    Period period = {.rows = end - first};
    set_accuracy(&period, sums);
    judge_gain(replay, &forecaster, first, end, &period);
    *all =
        (Sums){all->weight + sums.weight, all->forecast + sums.forecast, all->actual + sums.actual,
               all->misses + sums.misses, all->misses_of_mean + sums.misses_of_mean};
    scope_close(scope);
    return period;
}

/* Where a period begins. Rows of one time stay together. */
static uint32_t cut_at(const Replay *replay, uint32_t period, uint32_t periods)
{
    uint32_t at = (uint32_t)((uint64_t)replay->count * (periods + period) / (2 * periods));
    while (replay->timed && at > 0 && at < replay->count &&
           time_at(replay, at) == time_at(replay, at - 1))
        at++;
    return at;
}

static Period whole_of(const Period *periods, uint32_t count, Sums sums)
{
    Period whole = {.since = NAN, .until = periods[count - 1].until};
    for (const Period *period = periods; period < periods + count; period++)
        whole.rows += period->rows;
    for (const Period *period = periods; period < periods + count; period++) {
        double share = (double)period->rows / whole.rows;
        whole.promised_gain += share * period->promised_gain;
        whole.gain += share * period->gain;
        whole.gain_std_error = hypot(whole.gain_std_error, share * period->gain_std_error);
    }
    set_accuracy(&whole, sums);
    return whole;
}

Backtest *backtest(const Pairs *history, bool minimize, uint32_t periods, int32_t seed)
{
    Replay replay = replay_of(pairs_count(history) > 0 ? without_undated(history, false) : history,
                              minimize, seed);
    Backtest *result = NEW_ZEROED(Backtest, 1);
    result->clock = replay.timed ? history->log->clock : CLOCK_NUMBER;
    Sums all = {0};
    for (uint32_t number = 0; number < periods; number++) {
        uint32_t first = cut_at(&replay, number, periods),
                 end = cut_at(&replay, number + 1, periods);
        if (first == 0 || first == end)
            continue;
        Period *period = &result->periods[result->count++];
        *period = judge_period(&replay, first, end, &all);
        period->since = replay.timed ? time_at(&replay, first) : result->count;
        period->until = replay.timed ? time_at(&replay, end - 1) : result->count;
    }
    if (result->count == 0)
        fail(FAULT_ARGUMENT,
             "the log is too short to backtest: no reward is later than its first half");
    result->periods[result->count] = whole_of(result->periods, result->count, all);
    result->count++;
    return result;
}
