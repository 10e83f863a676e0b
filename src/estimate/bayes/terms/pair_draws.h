/*
 * Pair effects for a log. A pair's rows differ in time and context, so they cannot be summed, and
 * its effect is drawn like any other term.
 */
#ifndef MATCHMC_PAIR_DRAWS_H
#define MATCHMC_PAIR_DRAWS_H

#include "estimate/bayes/likelihood.h"

typedef struct {
    uint32_t count, *start;    /* the pairs, and each one's first row */
    float *effects;            /* a draw */
    float *means, *precisions; /* given all else: of the effect, and of its rows together */
    double variance, doubt;
} PairDraws;

/* NULL if no pair repeats. */
PairDraws *pair_draws_new(const Pairs *history, const Rewards *rewards);
/* The scores and the offsets hold the last draw, and move to the new one. */
void draw_pair_effects(PairDraws *pairs, Likelihood *likelihood, float *offsets, Random *random);
/* For a model that has its formula and its pair_sd. The effects, and the variance that all pairs
 * share, are in the sampler's units, each this `size`. */
const Pairs *own_scores_of_draws(const Model *model, const Pairs *history, const PairDraws *pairs,
                                 const float *effects, double size, double common_doubt);

#endif
