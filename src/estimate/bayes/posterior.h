/*
 * The posterior mean of a chain's draws, as a model.
 *
 * Factors drift and rotate from draw to draw, so it is their products that are averaged; the
 * average is then cut down to the few directions that matter.
 */
#ifndef MATCHMC_POSTERIOR_H
#define MATCHMC_POSTERIOR_H

#include "estimate/bayes/gibbs.h"

/* A cell at which the draws' own spread is measured. */
typedef struct {
    uint32_t id[SIDES];
    double sum, squares;
} Probe;

typedef struct {
    uint32_t count[SIDES], rank, draws;
    bool effects;
    float *factors[SIDES]; /* draw by draw; centred, if there are effects */
    double *effect_sums[SIDES], *steadiness_sums[SIDES], noise_sum;
    Probe *probes;
    uint32_t probe_count;
} Posterior;

Posterior posterior_new(Sampler *sampler, uint32_t most_draws);
void posterior_add(Posterior *posterior, const Sampler *sampler);
/* In standard units, with error bars. */
Model *posterior_model(const Posterior *posterior, const Ids ids[SIDES],
                       const Observations *observed);

#endif
