/* What one draw's residuals say about the noise. */
#ifndef MATCHMC_RESIDUALS_H
#define MATCHMC_RESIDUALS_H

#include "estimate/bayes/batch.h"

/* The degrees of freedom of heavy tails. This loses little on any tail from Cauchy's to Gauss's. */
#define TAIL_FREEDOM 4.0
/* Tails are taken for heavy past the first kurtosis, and stay so down to the second. */
#define HEAVY_KURTOSIS 5.0
#define STILL_HEAVY 3.5

static inline double steadiness_of(const Chain *chain, const Batch *batch, uint32_t i)
{
    return chain->steadiness[WORKERS][batch->id[WORKERS][i]] *
           chain->steadiness[JOBS][batch->id[JOBS][i]];
}

/* residual^2 over its variance, for the normal family. */
static inline double residual_size(const Noise *noise, const Chain *chain, const Batch *batch,
                                   uint32_t i)
{
    double residual = batch->reward[i] - batch->mean[i];
    return residual * residual * batch->weight[i] * steadiness_of(chain, batch, i) /
           (noise->dispersion * (1 + noise->ratio * batch->weight[i]));
}

/* The share of its weight that a residual of this size keeps under heavy tails, on average. */
static inline double tail_discount(double size)
{
    return (TAIL_FREEDOM + 1) / (TAIL_FREEDOM + size);
}

/* Sets the likelihood's tally; from a sample of the pairs, if there are many. */
void tally_residuals(Likelihood *likelihood, const Chain *chain);

/*
 * Tails are even if large residuals are as often high as low, overall and within each id. Only then
 * can they be discounted without moving a mean.
 */
Tails judge_tails(const Likelihood *likelihood, const Chain *chain);

#endif
