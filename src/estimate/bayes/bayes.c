/* How long the chain runs. It is counted in work, never in time, so that a seed fixes the result.
 */
#include "estimate/bayes/bayes.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/bayes/posterior.h"

enum {
    TINY_SWEEPS = 40,
    FEWEST_SWEEPS = 90,
    MOST_SWEEPS = 1500,
    MOST_SWEEPS_OF_MANY_IDS = 500,
    ADAPT_EVERY = 10,
    SWEEPS_AFTER_GROWTH = 20,
    FEWEST_DRAWS = 16,
    MOST_DRAWS = 200
};
static const double WORK_BUDGET = 7e7, BURN_IN_SHARE = 0.3, DRAW_BYTES = 128e6;

/* Large data pin the posterior down in few sweeps; tiny data have little to find. */
static uint32_t planned_sweeps(const Sampler *sampler)
{
    const Chain *chain = &sampler->chain;
    double pairs = sampler->observed->count, blocks = fmax((chain->rank + 1) / 12.0, 0.8);
    double work =
        (2 * pairs + 40.0 * (chain->count[WORKERS] + chain->count[JOBS])) * blocks * sqrt(blocks);
    double most = chain->count[WORKERS] + chain->count[JOBS] > MANY_IDS ? MOST_SWEEPS_OF_MANY_IDS
                                                                        : MOST_SWEEPS;
    return (uint32_t)fmin(clamp(WORK_BUDGET / work, FEWEST_SWEEPS, most), TINY_SWEEPS + 3 * pairs);
}

static uint32_t burn_in(Sampler *sampler)
{
    uint32_t sweep = 0;
    for (uint32_t least = 0; sweep < least || sweep < BURN_IN_SHARE * planned_sweeps(sampler);) {
        report_progress("sampling", sweep, planned_sweeps(sampler));
        sampler_sweep(sampler);
        if (++sweep % ADAPT_EVERY == 0 && sweep < BURN_IN_SHARE * MOST_SWEEPS &&
            sampler_adapt(sampler))
            least = sweep + SWEEPS_AFTER_GROWTH + ADAPT_EVERY / 2;
    }
    return sweep;
}

/*
 * A chain magnifies a change in the last bit to the size of its sampling error. Rounding far below
 * the noise keeps the row order, the scale and the offset from making such a change.
 */
static void drop_last_bits(Observations *observed, Units *units)
{
    const double shift = ROUNDING_SHIFT * 0x1p-15;
    for (int side = 0; side < SIDES; side++)
        for (uint32_t at = 0; at < observed->count; at++) {
            observed->side[side].reward[at] = (observed->side[side].reward[at] + shift) - shift;
            check_cancel_at(at);
        }
    int exponent;
    double digits = frexp(units->repeat_variance, &exponent);
    units->repeat_variance = ldexp(round(digits * 1024) / 1024, exponent);
}

static Model *sample(const Ids ids[SIDES], Sampler sampler)
{
    sampler_start(&sampler);
    uint32_t burnt = burn_in(&sampler);
    const Chain *chain = &sampler.chain;
    uint32_t sweeps = (uint32_t)((1 - BURN_IN_SHARE) * planned_sweeps(&sampler));
    double draw_bytes =
        sizeof(float) * (chain->rank + 1.0) * (chain->count[WORKERS] + chain->count[JOBS]);
    uint32_t draws = (uint32_t)clamp(DRAW_BYTES / draw_bytes, FEWEST_DRAWS,
                                     LESSER(sweeps, (uint32_t)MOST_DRAWS));
    Posterior posterior = posterior_new(&sampler, draws);
    for (uint32_t sweep = 1; sweep <= sweeps; sweep++) {
        report_progress("sampling", burnt + sweep, burnt + sweeps);
        sampler_sweep(&sampler);
        if (posterior.draws < sweep * draws / sweeps)
            posterior_add(&posterior, &sampler);
    }
    Model *model = posterior_model(&posterior, ids, sampler.observed);
    model->iterations = burnt + sweeps;
    return model;
}

Model *fit_bayes(const Pairs *history, const FitOptions *options)
{
    Units units = units_of(history, options->effects);
    if (units.flat) {
        Model *model = model_new(history->ids, 0);
        model->mean = units.centre;
        return model;
    }
    Observations observed = observations_of(history, &units);
    drop_last_bits(&observed, &units);
    Sampler sampler = {.observed = &observed,
                       .units = &units,
                       .effects = options->effects,
                       .known_noise = NOT_SET,
                       .rank_limit = rank_limit(history, options),
                       .random = random_stream(options->seed, STREAM_GIBBS, 0)};
    Model *model = sample(history->ids, sampler);
    if (model->rank == 0 && sampler.rank_limit > 0 && options->effects) {
        /* The idle factors only blurred the effects. The error bars still allow for them. */
        sampler.rank_limit = 0;
        const Model *effects = sample(history->ids, sampler);
        model->mean = effects->mean;
        for (int side = 0; side < SIDES; side++)
            model->values[side] = effects->values[side];
    }
    restore_units(model, &units);
    return model;
}
