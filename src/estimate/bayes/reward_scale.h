/*
 * From a fit of the inner scale to a model of expected rewards.
 *
 * The mean of a link is not the link of the mean, and discounting erratic ids or wild residuals can
 * move a mean. Both are undone by shifting effects until totals agree: each id's with the draws',
 * and then those of the most and least erratic ids, and of all, with the history's.
 */
#ifndef MATCHMC_REWARD_SCALE_H
#define MATCHMC_REWARD_SCALE_H

#include "estimate/bayes/likelihood.h"

/* Means over the draws, in standard units. */
typedef struct {
    double dispersion, pair_variance, log_ratio, squared_log_ratio, quadratic;
    double spread;      /* the dispersion, by the spreads within pairs alone */
    double tail_factor; /* the residuals' variance over their discounted one */
} NoiseAverage;

typedef struct {
    Model *model;
    NoiseAverage noise;
} InnerFit;

/* Puts the model in the reward's units, with its link, its noise and its pairs' own scores. */
void finish_fit(InnerFit fit, const Likelihood *likelihood, const FitOptions *options);

#endif
