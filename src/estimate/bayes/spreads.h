/*
 * Each id's noise level as the spreads within its pairs show it. The sampler learns how far an id's
 * pair means stray, which is noise and pair effects together; this tells the two apart.
 */
#ifndef MATCHMC_SPREADS_H
#define MATCHMC_SPREADS_H

#include "estimate/bayes/likelihood.h"

/* Whether pairs repeat enough for the spreads to be used by themselves. */
bool spreads_are_ample(const Likelihood *likelihood);
/* Each id's factor of the dispersion, around 1. The model is in the reward's units. */
void scatter_within_pairs(const Model *model, const Likelihood *likelihood, VarianceShape shape,
                          Numbers scatter[SIDES]);

#endif
