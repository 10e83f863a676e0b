#include "estimate/bayes/chain.h"

#include "estimate/bayes/terms/attributes.h"

enum {
    TINY_SWEEPS = 40,
    FEWEST_SWEEPS = 60,
    MOST_SWEEPS = 1100,
    MANY_IDS = 1000, /* past this, or with columns, the priors wander little */
    MOST_SWEEPS_OF_MANY_IDS = 500
};
/* In observations: what it costs to draw an id's numbers, one time bin of a path, and a step of
 * learner_work(). */
static const double ID_WORK = 40, TIME_BIN_WORK = 60, COLUMN_WORK = 0.15;
static const double WORK_BUDGET = 6e7, MOST_WORK = 6e8;

Budget budget_of(const Sampler *sampler)
{
    double count = sampler->likelihood.rewards.count,
           slots = sampler->sides[WORKERS].slots + sampler->sides[JOBS].slots,
           blocks = fmax(sampler->sides->width / 12.0, 0.8), of_columns = 0;
    for (int side = 0; side < SIDES; side++) {
        if (sampler->learners.attributes[side])
            of_columns += learner_work(sampler->learners.attributes[side],
                                       attribute_layers(&sampler->sides[side]));
        if (sampler->learners.contexts[side])
            of_columns += learner_work(sampler->learners.contexts[side], 1);
    }
    double work = (2 * count + (sampler->timeline ? TIME_BIN_WORK : ID_WORK) * slots) *
                      pow(blocks, 1.5) +
                  of_columns * COLUMN_WORK / COLUMNS_EVERY,
           most = slots > MANY_IDS || of_columns > 0 ? MOST_SWEEPS_OF_MANY_IDS : MOST_SWEEPS;
    double usual = fmin(clamp(WORK_BUDGET / work, FEWEST_SWEEPS, most), TINY_SWEEPS + 3 * count);
    double cap = fmin(MOST_WORK / work, sampler->most_sweeps ? sampler->most_sweeps : INFINITY);
    return (Budget){usual, fmax(cap, 2 * FEWEST_SWEEPS)};
}

void run_chain(Sampler *sampler, WarmUp warm_up, Keep keep, void *context)
{
    Adaptation adaptation = adaptation_begin(sampler, warm_up);
    for (bool warming_up = warm_up.least > 0, enough = false; !enough;) {
        sampler_sweep(sampler);
        if (warming_up)
            warming_up = adapt(sampler, &adaptation);
        else
            enough = keep(context, sampler);
    }
}
