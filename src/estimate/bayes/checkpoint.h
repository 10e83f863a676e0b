/* The state of a sampler, as a policy stores it from round to round. */
#ifndef MATCHMC_BAYES_CHECKPOINT_H
#define MATCHMC_BAYES_CHECKPOINT_H

#include "estimate/bayes/bayes.h"
#include "estimate/bayes/sampler.h"

struct Checkpoint {
    Standardisation standard;
    double burnt_weight, fresh_weight; /* the history's at the last burn-in, and what came since */
    uint32_t width, ids[SIDES];
    double dispersion; /* at the weight 1 */
    double pair_variance, quadratic_share, heaviness, likeness[SIDES];
    const double *means[SIDES], *variances[SIDES];
    const float *rows[SIDES]; /* by id: its numbers, its precision factor and its evenness */
};

/* With no weights yet. */
Checkpoint *checkpoint_of(const Sampler *sampler);
/* `origin` has each of the sampler's ids' index in the checkpoint, or NO_ID. */
void checkpoint_resume(const Checkpoint *checkpoint, Sampler *sampler,
                       uint32_t *const origin[SIDES]);

#endif
