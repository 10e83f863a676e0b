/*
 * The posterior mean of a chain's draws, as a model.
 *
 * Factors drift and rotate from draw to draw, so it is their products that are averaged; the
 * average is then cut down to the few directions that matter.
 */
#ifndef MATCHMC_POSTERIOR_H
#define MATCHMC_POSTERIOR_H

#include "estimate/bayes/attribute_summary.h"
#include "estimate/bayes/gibbs.h"
#include "estimate/bayes/reward_scale.h"

/* A number's sums over the earlier and the later half of the draws. */
typedef struct {
    double sum[2], squares;
} Trace;

/* A cell at which the draws' own spread is measured. */
typedef struct {
    uint32_t id[SIDES];
    double sum, squares;
    Trace trace;
} Probe;

typedef struct {
    uint32_t count[SIDES], rank, draws, planned_draws;
    bool effects;
    float *factors[SIDES]; /* draw by draw; centred, if there are effects */
    double *effect_sums[SIDES], *steadiness_sums[SIDES], noise_sum;
    AttributeDraws attributes[SIDES];
    NoiseAverage noise_sums;
    Trace noise_trace;
    Probe *probes;
    uint32_t probe_count;
} Posterior;

Posterior posterior_new(Sampler *sampler, uint32_t planned_draws);
void posterior_add(Posterior *posterior, Sampler *sampler);
/* Whether the later draws agree with the earlier ones, as those of a settled chain do. */
bool posterior_has_settled(const Posterior *posterior);
bool posterior_clearly_has_factors(const Posterior *posterior, const Observations *observed);
/* Its model is on the inner scale, in the sampler's units, with error bars. */
InnerFit posterior_fit(const Posterior *posterior, Likelihood *likelihood);

#endif
