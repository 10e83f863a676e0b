#include "estimate/validate.h"

#include "base/random.h"
#include "data/log_builder.h"
#include "estimate/complete.h"
#include "estimate/holdout.h"
#include "estimate/observations.h"
#include "estimate/timeline.h"

/* A rank of MEAN_ONLY stands for no fit at all. */
enum { MEAN_ONLY = -2 };

static const struct {
    const char *name;
    Method method;
    int32_t rank;
} RIVALS[VALIDATED_METHODS] = {{"mean", METHOD_NAIVE, MEAN_ONLY},
                               {"naive", METHOD_NAIVE, RANK_NOT_SET},
                               {"effects", METHOD_BAYES, 0},
                               {"nuclear", METHOD_NUCLEAR, RANK_NOT_SET},
                               {"bayes", METHOD_BAYES, RANK_NOT_SET}};

static const Model *fit_rival(int rival, const Pairs *training, int32_t seed,
                              const Attributes *const attributes[SIDES])
{
    if (RIVALS[rival].rank == MEAN_ONLY) {
        Model *model = model_new((Ids[]){ids_empty(), ids_empty()}, 0);
        model->mean = units_of(training, true).centre;
        return model;
    }
    FitOptions options = fit_defaults(RIVALS[rival].method);
    options.rank = RIVALS[rival].rank;
    options.seed = seed;
    options.quiet = true;
    for (int side = 0; options.method == METHOD_BAYES && side < SIDES; side++)
        options.attributes[side] = attributes[side];
    return complete(training, &options);
}

/* Of each held-out observation's squared error e and weight w, in units that cannot overflow. */
typedef struct {
    double count, e, w, ee, ew, ww;
} Errors;

static void add_errors(Errors *sums, const Model *model, const Pairs *held_out, const Units *units)
{
    const double *misses = misses_of(model, held_out);
    const Pairs *rows = observations_in(held_out);
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);) {
        Summary pair = pairs_summary(rows, cell.number);
        double gap = fmin(fabs(misses[cell.number]) / units->scale, 1e50),
               weight = pair.weight / units->mean_weight;
        double error = weight * gap * gap +
                       fmin(pair.spread / units->mean_weight / units->scale / units->scale, 1e100);
        *sums = (Errors){sums->count + 1,           sums->e + error,
                         sums->w + weight,          sums->ee + error * error,
                         sums->ew + error * weight, sums->ww + weight * weight};
    }
}

/* All of a pair's rows share a fold. */
static uint32_t *folds_by_pair(const Pairs *history, uint32_t folds, int32_t seed)
{
    const Pairs *rows = observations_in(history);
    Random random = random_stream(seed, STREAM_FOLDS, 1);
    uint32_t *order = random_permutation(&random, pairs_count(history)),
             *fold_of = NEW(uint32_t, pairs_count(rows));
    Cell pair = {0};
    for (Cell row = {0}; next_cell(&rows->pattern, &row);) {
        if (row.number == 0 || row.row != pair.row || row.column != pair.column)
            next_cell(&history->pattern, &pair);
        fold_of[row.number] = order[pair.number] % folds;
    }
    return fold_of;
}

/* The later half of the rows, in stretches that split no time; the earliest rows are in none. */
static uint32_t *folds_in_time(const Timeline *timeline, uint32_t folds)
{
    uint32_t *fold_of = NEW(uint32_t, timeline->count), fold = 0;
    for (uint64_t at = 0; at < timeline->count; at++) {
        uint32_t row = timeline->order[at];
        if (at > 0 && timeline->times[row] < timeline->times[timeline->order[at - 1]])
            fold = timeline->times[row] == 0 ? folds : (uint32_t)(2 * at * folds / timeline->count);
        fold_of[row] = fold;
        check_cancel_at(at);
    }
    return fold_of;
}

/* The error of a ratio of sums over independent observations, and then of its root. */
static Verdict verdict_of(const char *name, Errors sums, double scale)
{
    double mean = sums.e / sums.w, squares = sums.ee - 2 * mean * sums.ew + mean * mean * sums.ww;
    return (Verdict){
        name, scale * sqrt(mean),
        mean > 0 ? scale * sqrt(fmax(squares, 0) * sums.count / fmax(sums.count - 1, 1) / mean) /
                       sums.w / 2
                 : 0};
}

void validate(const Pairs *history, uint32_t folds, int32_t seed,
              const Attributes *const attributes[SIDES], Verdict verdicts[VALIDATED_METHODS])
{
    uint32_t count = pairs_count(observations_in(history));
    const Timeline *timeline = timeline_of(history);
    bool forward = timeline && timeline_span(timeline) > 0, *training = NEW(bool, count),
         *held_out = NEW(bool, count);
    const uint32_t *fold_of =
        forward ? folds_in_time(timeline, folds) : folds_by_pair(history, folds, seed);
    Units units = units_of(history, true);
    Errors sums[VALIDATED_METHODS] = {{0}};
    for (uint32_t fold = 0; fold < folds; fold++) {
        bool any = false;
        for (uint32_t i = 0; i < count; i++) {
            training[i] = forward ? fold_of[i] > fold : fold_of[i] != fold;
            any |= held_out[i] = fold_of[i] == fold;
            check_cancel_at(i);
        }
        if (!any)
            continue;
        Scope scope = scope_open();
        const Pairs *parts[] = {history_picked(history, training, false),
                                history_picked(history, held_out, false)};
        for (int rival = 0; rival < VALIDATED_METHODS; rival++)
            add_errors(&sums[rival], fit_rival(rival, parts[0], seed, attributes), parts[1],
                       &units);
        scope_close(scope);
    }
    for (int rival = 0; rival < VALIDATED_METHODS; rival++)
        verdicts[rival] = verdict_of(RIVALS[rival].name, sums[rival], units.scale);
}
