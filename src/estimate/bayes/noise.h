/* Learning the Noise of likelihood.h, from the residuals of one draw. */
#ifndef MATCHMC_NOISE_H
#define MATCHMC_NOISE_H

#include "estimate/bayes/likelihood.h"

void learn_noise(Likelihood *likelihood, Random *random);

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
