#include "estimate/nuclear/nuclear.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/nuclear/bounds.h"
#include "estimate/nuclear/tuning.h"
#include "estimate/product.h"
#include "estimate/uncertainty.h"

enum { MOST_SWEEPS = 2000 };
static const double TOLERANCE = 1e-6;
/* Further digits are taken where they cost less than this many pairs x factors x sweeps. */
static const double POLISH_TOLERANCE = 1e-14, POLISH_WORK = 4e6;
/* Bounds further out than this many standard units could only overflow the fit. */
static const double FARTHEST_BOUND = 1e6;

/*
 * A factor that is shrinking away never quite reaches zero. Counts those that are left once each
 * trailing one is dropped whose best size, with all else fixed, is zero.
 */
static uint32_t surviving_rank(const Als *als, const ObservedSide *workers, uint32_t rank)
{
    double *slope = NEW_ZEROED(double, rank + 1), *curvature = NEW_ZEROED(double, rank + 1),
           *size = NEW_ZEROED(double, rank + 1);
    for (uint32_t i = 0; i < workers->count; i++) {
        const double *left = matrix_row(als->table[WORKERS], i);
        for (uint32_t k = 1; k <= rank; k++)
            size[k] += left[k] * left[k];
        for (uint32_t at = workers->start[i]; at < workers->start[i + 1]; at++) {
            const double *right = matrix_row(als->table[JOBS], workers->partner[at]);
            double residual = workers->reward[at] - als_estimate(als, i, workers->partner[at]);
            for (uint32_t k = 1; k <= rank; k++) {
                double term = left[k] * right[k];
                slope[k] += observed_weight(workers, at) * residual * term;
                curvature[k] += observed_weight(workers, at) * term * term;
            }
            check_cancel_at(at);
        }
    }
    while (rank > 0 && (slope[rank] + curvature[rank] <= als->settings.lambda * size[rank] ||
                        size[rank] < 1e-7))
        rank--;
    return rank;
}

static bool solve(Als *als, const Observations *observed)
{
    report_progress("fitting", 0, 0);
    if (!als_solve(als, observed, TOLERANCE, MOST_SWEEPS))
        return false;
    double sweep_work = (observed->count + 200.0) * (als->settings.rank + 1);
    als_solve(als, observed, POLISH_TOLERANCE,
              (uint32_t)fmin(POLISH_WORK / sweep_work, MOST_SWEEPS));
    return true;
}

/* A problem in standard units, with its settings chosen. */
typedef struct {
    Units units;
    Observations observed;
    Trial tuned;
} Candidate;

static Candidate prepare(const Pairs *history, FitOptions options, bool effects)
{
    options.effects = effects;
    Candidate candidate = {.units = units_of(history, effects)};
    candidate.observed = observations_of(history, &candidate.units);
    candidate.tuned = choose_settings(history, &candidate.observed, &candidate.units, &options);
    return candidate;
}

/* Returns whether that converged. */
static bool constrain(Als *als, const Candidate *candidate, const FitOptions *options)
{
    const Units *units = &candidate->units;
    double lower = (options->lower - units->centre) / units->scale,
           upper = (options->upper - units->centre) / units->scale;
    bool bounded =
        (isfinite(lower) || isfinite(upper)) && lower < FARTHEST_BOUND && upper > -FARTHEST_BOUND;
    bool can_move = (als->settings.rank > 0 || als->settings.effects) && !units->flat;
    bool small = als->table[WORKERS].rows * als->table[JOBS].rows <= MOST_CONSTRAINED_CELLS;
    return !(bounded && can_move && small) ||
           impose_bounds(als, &candidate->observed, lower, upper);
}

static Model *model_of_als(const Als *als, const Ids ids[SIDES], uint32_t rank, bool effects)
{
    Model *model = model_new(ids, rank);
    model->mean = als->mean;
    for (int side = 0; side < SIDES; side++)
        matrix_copy(model_table(model, side), matrix_columns(als->table[side], 0, rank + 1), 1);
    if (effects && !als->settings.effects)
        return model_of_product(ids, product_of_model(model, ids), true, rank);
    return model;
}

Model *fit_nuclear(const Pairs *history, const FitOptions *options)
{
    Candidate best = prepare(history, *options, options->effects);
    if (options->effects && options->rank == RANK_NOT_SET && options->lambda == NOT_SET &&
        best.tuned.error > 0) {
        /* Where the factors explain the effects as well, separate effects only add noise. */
        Candidate plain = prepare(history, *options, false);
        if (plain.tuned.error < best.tuned.error)
            best = plain;
    }
    AlsSettings settings = best.tuned.settings;
    Als als = als_new(&best.observed, settings, options->seed);
    bool converged = solve(&als, &best.observed);
    uint32_t rank = surviving_rank(&als, &best.observed.side[WORKERS], als_balance(&als));
    uint32_t unconstrained_sweeps = als.sweeps;
    converged = constrain(&als, &best, options) && converged;
    if (als.sweeps > unconstrained_sweeps)
        rank = als_balance(&als);

    Model *model = model_of_als(&als, history->ids, rank, options->effects);
    for (int side = 0; settings.effects && side < SIDES; side++)
        model->effect_penalty[side] = settings.effect_penalty[side] * best.units.mean_weight;
    model->lambda = options->lambda != NOT_SET
                        ? options->lambda
                        : settings.lambda * best.units.scale * best.units.mean_weight;
    model->iterations = als.sweeps;
    model->converged = converged;
    set_noise_and_variances(model, &best.observed, &best.units);
    restore_units(model, &best.units);
    return model;
}
