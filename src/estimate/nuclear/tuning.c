/*
 * The effects' penalties are noise variance / effect variance, estimated from a fit of the effects
 * alone. Rank and lambda are those with the least error on held-out pairs: for each rank of a
 * ladder, lambda falls along a path of warm starts until the error has turned upward.
 */
#include "estimate/nuclear/tuning.h"

#include <math.h>

#include "base/memory.h"

enum {
    FOLDS = 8,
    ENOUGH_HELD_OUT = 7000,
    PATH_STEPS = 48,
    PATIENCE = 2,
    PATH_SWEEPS = 40,
    PENALTY_ROUNDS = 10,
    POWER_ROUNDS = 12
};
static const uint32_t RANK_LADDER[] = {1, 2, 3, 4, 5, 7, 11, 15, 23, 31, 47, 63, 100};
static const double PATH_RATIO = 0.7, PATH_TOLERANCE = 2e-4, MOST_PENALTY = 1e6;
/* A larger model must lower the held-out error by this share. */
static const double WORTHWHILE = 2e-4;

static void estimate_effect_penalties(const Observations *observed, AlsSettings *settings)
{
    Scope scope = scope_open();
    Als als = als_new(observed, (AlsSettings){0, 0, true, {1, 1}}, 0);
    double *penalty = als.settings.effect_penalty;
    for (int round = 0; round < PENALTY_ROUNDS; round++) {
        double residual = als_sweep(&als, observed, 1), freedom = observed->count;
        double squares[SIDES] = {0}, determined[SIDES] = {0};
        for (int side = 0; side < SIDES; side++) {
            const ObservedSide *own = &observed->side[side];
            for (uint32_t i = 0; i < own->count; i++) {
                squares[side] +=
                    matrix_row(als.table[side], i)[0] * matrix_row(als.table[side], i)[0];
                determined[side] += own->total_weight[i] / (own->total_weight[i] + penalty[side]);
                check_cancel_at(i);
            }
            residual -= penalty[side] * squares[side];
            freedom -= determined[side];
        }
        double noise = fmax(residual, 0) / fmax(freedom, 1);
        for (int side = 0; side < SIDES; side++)
            penalty[side] = clamp(noise * determined[side] / (squares[side] + 1e-30),
                                  1 / MOST_PENALTY, MOST_PENALTY);
    }
    settings->effect_penalty[WORKERS] = penalty[WORKERS];
    settings->effect_penalty[JOBS] = penalty[JOBS];
    scope_close(scope);
}

/* The largest singular value of the weighted residuals: from this lambda up, no factor survives. */
static double largest_useful_lambda(const Observations *observed, AlsSettings settings)
{
    Scope scope = scope_open();
    settings.rank = 0;
    Als als = als_new(observed, settings, 0);
    als_solve(&als, observed, PATH_TOLERANCE, PATH_SWEEPS);
    double *vector[SIDES] = {NEW(double, observed->side[WORKERS].count),
                             NEW(double, observed->side[JOBS].count)};
    for (uint32_t i = 0; i < observed->side[JOBS].count; i++)
        vector[JOBS][i] = random_normal(&als.random);
    double norm = 1;
    for (int step = 0; step < 2 * POWER_ROUNDS && norm > 0; step++) {
        int side = step % SIDES;
        const ObservedSide *own = &observed->side[side];
        double squares = 0;
        for (uint32_t i = 0; i < own->count; i++) {
            double sum = 0;
            for (uint32_t at = own->start[i]; at < own->start[i + 1]; at++) {
                uint32_t partner = own->partner[at];
                double estimate = side == WORKERS ? als_estimate(&als, i, partner)
                                                  : als_estimate(&als, partner, i);
                sum += observed_weight(own, at) * (own->reward[at] - estimate) *
                       vector[!side][partner];
                check_cancel_at(at);
            }
            vector[side][i] = sum / norm;
            squares += vector[side][i] * vector[side][i];
        }
        norm = sqrt(squares);
    }
    scope_close(scope);
    return norm;
}

typedef struct {
    Observations training[FOLDS];
    ObservedSide held_out[FOLDS]; /* by worker */
    uint32_t fold_count, held_count;
    double lower, upper;
    const FitOptions *options;
    uint32_t rank_limit;
} Validation;

/*
 * Splits off one fold. A pair with many rows gives each fold a share of them instead, or a small
 * market that is known well would look as if no pair told anything. The rows themselves are gone,
 * so the two means are drawn as Gaussian rows with the pair's spread would give them.
 */
static void split_fold(const Pairs *history, const uint8_t *folds, uint8_t fold, Random *random,
                       Pairs **training, Pairs **held_out)
{
    PairsAssembly parts[2] = {pairs_begin(history->ids, pairs_count(history)),
                              pairs_begin(history->ids, pairs_count(history))};
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (pair.weight < FOLDS || pair.spread == 0) {
            pairs_append(&parts[folds[cell.number] == fold], cell.row, cell.column, pair);
            continue;
        }
        double step = random_normal(random) *
                      sqrt(pair.spread / (pair.weight - 1) / pair.weight / (FOLDS - 1));
        pairs_append(&parts[0], cell.row, cell.column,
                     one_row(pair.mean + step, pair.weight * (FOLDS - 1) / FOLDS));
        pairs_append(&parts[1], cell.row, cell.column,
                     one_row(pair.mean - step * (FOLDS - 1), pair.weight / FOLDS));
    }
    *training = pairs_finish(&parts[0]);
    *held_out = pairs_finish(&parts[1]);
}

static Validation hold_out(const Pairs *history, const Units *units, const FitOptions *options)
{
    uint32_t count = pairs_count(history);
    Validation validation = {.lower = (options->lower - units->centre) / units->scale,
                             .upper = (options->upper - units->centre) / units->scale,
                             .options = options,
                             .rank_limit = rank_limit(history, options)};
    Random random = random_stream(options->seed, STREAM_FOLDS, 0);
    uint32_t *order = random_permutation(&random, count);
    uint8_t *folds = NEW(uint8_t, count);
    for (uint32_t i = 0; i < count; i++)
        folds[i] = order[i] % FOLDS;
    release(order);
    while (validation.fold_count < LESSER((uint32_t)FOLDS, count) &&
           validation.held_count < ENOUGH_HELD_OUT) {
        validation.held_count += count / FOLDS;
        uint8_t fold = (uint8_t)validation.fold_count++;
        Scope scope = scope_open();
        Pairs *training, *held_out;
        split_fold(history, folds, fold, &random, &training, &held_out);
        scope_leave(scope);
        validation.training[fold] = observations_of(training, units);
        validation.held_out[fold] = observations_of(held_out, units).side[WORKERS];
        scope_close(scope);
    }
    return validation;
}

/* Refits every fold at the given lambda, from where it stands. */
static double held_out_error(const Validation *validation, Als *fits, double lambda)
{
    double error = 0;
    for (uint32_t fold = 0; fold < validation->fold_count; fold++) {
        Als *als = &fits[fold];
        const ObservedSide *held = &validation->held_out[fold];
        als->settings.lambda = lambda;
        als_revive(als);
        als_solve(als, &validation->training[fold], PATH_TOLERANCE, PATH_SWEEPS);
        for (uint32_t i = 0; i < held->count; i++)
            for (uint32_t at = held->start[i]; at < held->start[i + 1]; at++) {
                double residual = held->reward[at] - clamp(als_estimate(als, i, held->partner[at]),
                                                           validation->lower, validation->upper);
                error += observed_weight(held, at) * residual * residual;
                check_cancel_at(at);
            }
    }
    return error;
}

/* The second term stops the search on exact data, where the error would fall for ever. */
static bool improves(const Validation *validation, double error, double best)
{
    return error + WORTHWHILE * (error + 1e-4 * validation->held_count) < best;
}

/* The best lambda from settings.lambda downward, or that one alone if the user gave it. */
static Trial walk_path(const Validation *validation, AlsSettings settings)
{
    Scope scope = scope_open();
    Als fits[FOLDS];
    for (uint32_t fold = 0; fold < validation->fold_count; fold++)
        fits[fold] = als_new(&validation->training[fold], settings, validation->options->seed);
    int steps = validation->options->lambda == NOT_SET && settings.rank > 0 ? PATH_STEPS : 1;
    Trial best = {settings, INFINITY};
    for (int step = 0, misses = 0; step < steps && misses < PATIENCE + (step <= PATIENCE); step++) {
        report_progress("choosing rank and lambda", settings.rank, validation->rank_limit);
        double error = held_out_error(validation, fits, settings.lambda);
        misses = improves(validation, error, best.error) ? 0 : misses + 1;
        if (error < best.error)
            best = (Trial){settings, error};
        settings.lambda *= PATH_RATIO;
    }
    scope_close(scope);
    return best;
}

static Trial search(const Validation *validation, const Observations *observed,
                    AlsSettings settings)
{
    bool free_lambda = validation->options->lambda == NOT_SET;
    if (free_lambda)
        settings.lambda = 1.05 * largest_useful_lambda(observed, settings);
    if (validation->options->rank != RANK_NOT_SET)
        return walk_path(validation, settings);

    double top = settings.lambda;
    settings.rank = 0;
    Trial best = walk_path(validation, settings);
    for (size_t step = 0, misses = 0; step < LENGTH_OF(RANK_LADDER) &&
                                      settings.rank < validation->rank_limit && misses < PATIENCE;
         step++) {
        settings.rank = LESSER(RANK_LADDER[step], validation->rank_limit);
        Trial trial = walk_path(validation, settings);
        misses = improves(validation, trial.error, best.error) ? 0 : misses + 1;
        if (misses == 0)
            best = trial;
        if (free_lambda) /* the next rank's best lambda is near this one's */
            settings.lambda = fmin(top, trial.settings.lambda / pow(PATH_RATIO, 3));
    }
    settings.rank = LESSER(validation->options->least_rank, validation->rank_limit);
    settings.lambda = top;
    /* The error stays the free search's, since it decides whether there are effects. */
    if (best.settings.rank < settings.rank)
        best.settings = walk_path(validation, settings).settings;
    return best;
}

Trial choose_settings(const Pairs *history, const Observations *observed, const Units *units,
                      const FitOptions *options)
{
    AlsSettings settings = {.rank = units->flat ? 0 : rank_limit(history, options),
                            .effects = options->effects};
    if (options->lambda != NOT_SET)
        settings.lambda = fmin(options->lambda / units->scale / units->mean_weight, 1e30);
    if (options->effects && options->lambda != 0)
        estimate_effect_penalties(observed, &settings);
    if (settings.rank == 0 || (options->rank != RANK_NOT_SET && options->lambda != NOT_SET))
        return (Trial){settings, 0};

    Scope scope = scope_open();
    Validation validation = hold_out(history, units, options);
    Trial best = search(&validation, observed, settings);
    scope_close(scope);
    best.error = sqrt(best.error) * units->scale;
    return best;
}
