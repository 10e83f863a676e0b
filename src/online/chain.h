/* The state of a sampler, as a policy stores it from round to round. */
#ifndef MATCHMC_CHAIN_H
#define MATCHMC_CHAIN_H

#include "estimate/bayes/sampler.h"

typedef struct {
    Standard standard;
    double burnt_weight, fresh_weight; /* the history's at the last burn-in, and what came since */
    uint32_t width, ids[SIDES];
    double dispersion; /* at the weight 1 */
    double pair_variance, quadratic_share, heaviness, likeness[SIDES];
    const double *means[SIDES], *variances[SIDES];
    const float *rows[SIDES]; /* by id: its numbers, its steadiness and its evenness */
} Chain;

/* With no weights yet. */
Chain *chain_of(const Sampler *sampler);
/* `origin` has each of the sampler's ids' index in the chain, or NO_ID. */
void chain_resume(const Chain *chain, Sampler *sampler, uint32_t *const origin[SIDES]);

void chain_write(Writer *writer, const Chain *chain);
/* NULL for that of an earlier format, which the next round makes anew from the history. */
const Chain *chain_read(Reader *reader, const Ids ids[SIDES]);

#endif
