/*
 * The weight of a wild reward. Far residuals are discounted as under Student's t, but only where
 * they are as often high as low: discounting a lopsided tail would move the mean.
 */
#ifndef MATCHMC_NOISE_TAILS_H
#define MATCHMC_NOISE_TAILS_H

#include "estimate/bayes/likelihood.h"

typedef struct TailTally TailTally;

/* With a `whole`, it is for other workers' observations, and is to be added to that. */
TailTally *tail_tally_new(const Likelihood *likelihood, const TailTally *whole);
void tail_tally_add(TailTally *whole, const TailTally *part, const Rewards *rewards);
void add_tail_evidence(TailTally *tally, const Rewards *rewards, const Residuals *batch);
/* Sets the heaviness and the evenness. */
void learn_tails(Noise *noise, const TailTally *tally, const Rewards *rewards);

#endif
