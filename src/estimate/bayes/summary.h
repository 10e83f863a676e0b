/* The posterior as a model: its mean, cut to the directions that matter, with the draws' variances.
 */
#ifndef MATCHMC_SUMMARY_H
#define MATCHMC_SUMMARY_H

#include "estimate/bayes/posterior.h"

/* In the rewards' units, without the newcomers' rows. */
Model *summarise(const Posterior *posterior, const Pairs *history, Probes probes);

/* Gives a model in the sampler's units the family, the units and the noise of the rewards. */
void restore_rewards(Model *model, const Likelihood *likelihood, const Noise *noise);

#endif
