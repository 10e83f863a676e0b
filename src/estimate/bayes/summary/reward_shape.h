/* What a model says of single rewards, beyond their variance function. */
#ifndef MATCHMC_SUMMARY_REWARD_SHAPE_H
#define MATCHMC_SUMMARY_REWARD_SHAPE_H

#include "estimate/bayes/likelihood.h"

/* Sets noise_sd, whether rewards are whole, and the rate of zeros. */
void describe_rewards(Model *model, const Pairs *history, const Likelihood *likelihood);

#endif
