/* Learning the Noise of likelihood.h, from the residuals of one draw. */
#ifndef MATCHMC_NOISE_NOISE_H
#define MATCHMC_NOISE_NOISE_H

#include "estimate/bayes/likelihood.h"

/* Variance factors move only this share of the way. Under a link, one that followed each draw would
 * be largest when the mean is too low, and so weaken the pull back up. */
void learn_noise(Likelihood *likelihood, double share, bool with_bands, Random *random);

#endif
