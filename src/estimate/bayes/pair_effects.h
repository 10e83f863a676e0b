/*
 * A pair's estimate leans from the formula toward its own mean, by the share
 *   ratio * information / (1 + ratio * information)
 * That is the posterior mean under a normal, beta or gamma prior, and unbiased under any other.
 */
#ifndef MATCHMC_PAIR_EFFECTS_H
#define MATCHMC_PAIR_EFFECTS_H

#include "estimate/bayes/likelihood.h"

/* Leaving out a pair below this share forgoes as much of its effect's variance. */
#define LEAST_OWN_SHARE 0.08

/*
 * The noise with only that part of its ratio left that is taken for pair effects, in pairs of this
 * weight. A row that merely matters more looks like repeats that agree, unless its weight is large.
 */
Noise believed_noise(const Likelihood *likelihood, Noise noise, double weight);

/* Gives the model its own scores, for the pairs whose share is worth their room. */
void set_own_scores(Model *model, const Likelihood *likelihood, Noise noise);
/* The same, but they are drawn, with `doubt` times their posterior variance. */
void draw_own_scores(Model *model, const Likelihood *likelihood, Noise noise, double doubt,
                     Random *random);

#endif
