/* What the steps of the sampler in gibbs.h share. */
#ifndef MATCHMC_SAMPLER_H
#define MATCHMC_SAMPLER_H

#include "estimate/bayes/attribute_prior.h"
#include "estimate/bayes/likelihood.h"

/* Past this many, the priors are well determined and wander little. */
enum { MANY_IDS = 1000 };

/* The mean square that a factor's product must have to stand out from the noise. */
static inline double detection_limit(const Observations *observed, double noise)
{
    return noise * sqrt((double)observed->side[WORKERS].count * observed->side[JOBS].count) /
           observed->information;
}

typedef struct {
    Chain chain;
    Likelihood *likelihood;
    bool effects;
    uint32_t rank_limit;
    Random random;
    AttributePrior *attributes[SIDES]; /* or NULL */
    bool wide_prior;                   /* of the factors */

    /* The larger side is drawn last; this is its mean given the other's draw, which is steadier. */
    int larger;
    float *conditional_mean;
    ObservedSide everyone[SIDES]; /* each side as the observations of its prior */
    double *precision, *pull;
    float *normals, *coefficients;
    float *own_pulls[SIDES];
    uint32_t sweeps;
    RidgeWorkspace *work;
} Sampler;

/* The variance that new factors start with, and keep while they settle. */
#define SETTLING_VARIANCE 0.15

static inline const Observations *sampler_observations(const Sampler *sampler)
{
    return &sampler->likelihood->observed;
}

static inline Ridge sampler_ridge(const Sampler *sampler, const ObservedSide *observed,
                                  int partner_side)
{
    Ridge ridge =
        ridge_over(observed, sampler->chain.rank + 1, sampler->chain.stride, sampler->work);
    ridge.partner_table = sampler->chain.table[partner_side];
    ridge.precision = sampler->precision;
    ridge.pull = sampler->pull;
    ridge.normals = sampler->normals;
    return ridge;
}

#endif
