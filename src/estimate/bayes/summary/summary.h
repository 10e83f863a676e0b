/* The posterior as a model: its mean, cut to the directions that matter, with the draws' variances.
 */
#ifndef MATCHMC_SUMMARY_SUMMARY_H
#define MATCHMC_SUMMARY_SUMMARY_H

#include "estimate/bayes/summary/posterior.h"

/* In the rewards' units, without the newcomers' rows. `variance` is that of a score. */
Model *summarise(const Posterior *posterior, const Pairs *history, double variance);

/* Gives a model in the sampler's units the family, the units and the noise of the rewards. */
void restore_rewards(Model *model, const Likelihood *likelihood, const Noise *noise);

#endif
