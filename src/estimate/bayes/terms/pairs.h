/*
 * Pair effects for a log. A pair's rows differ in time and context, so they cannot be summed, and
 * its effect is drawn like any other term.
 */
#ifndef MATCHMC_TERMS_PAIRS_H
#define MATCHMC_TERMS_PAIRS_H

#include "estimate/bayes/likelihood.h"

typedef struct {
    uint32_t count, *start;        /* the pairs, and each one's first row */
    float *effects;                /* a draw */
    float *residuals, *precisions; /* of its rows together, under the other terms */
    double variance, uncertainty;
} PairDraws;

/* NULL if no pair repeats. */
PairDraws *pair_draws_new(const Pairs *history, const Rewards *rewards);
/* The scores and the offsets hold the last draw, and move to the new one. */
void draw_pair_effects(PairDraws *pairs, Likelihood *likelihood, float *offsets, Random *random);
/* For a model that has its formula and its pair_sd. The residuals, and the variance that all pairs
 * share, are in the sampler's units, each this `size`. */
const Pairs *own_scores_of_draws(const Model *model, const Pairs *history, const PairDraws *pairs,
                                 const float *residuals, double size, double common_variance);

#endif
