/* Learning the Noise of likelihood.h, from the residuals of one draw. */
#ifndef MATCHMC_NOISE_H
#define MATCHMC_NOISE_H

#include "estimate/bayes/likelihood.h"

/* Scatters move only this share of the way. Under a link, one that followed each draw would be
 * largest when the mean is too low, and so weaken the pull back up. */
void learn_noise(Likelihood *likelihood, double share, Random *random);

static inline double held_dispersion(double dispersion)
{
    return clamp(dispersion, LEAST_NOISE * LEAST_NOISE, 1 / LEAST_NOISE);
}

/* What a size is worth beside a Gaussian one, whose variance is 2 at the mean 1. */
static inline double worth_of_size(double variance)
{
    return 2 / fmax(variance, 2);
}

/* An inverse-gamma prior, worth `count` values of this variance. */
typedef struct {
    double count, variance;
} VariancePrior;

static inline double draw_variance(Random *random, VariancePrior prior, double count,
                                   double squares)
{
    return (prior.count * prior.variance + fmax(squares, 0)) /
           (2 * random_gamma(random, (prior.count + count) / 2));
}

#endif
