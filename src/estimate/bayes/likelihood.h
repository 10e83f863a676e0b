/*
 * Turns any family's pairs into the weighted Gaussian observations that the sampler regresses on.
 *
 * Pair effects are integrated out: they only lower the weights of pairs with many rewards. Under a
 * link, a pair's observation is the score plus its quasi-likelihood's slope over its curvature,
 * each averaged over recent draws. At rest the slopes sum to zero over the posterior, so the mean
 * of the estimates is that of the rewards, whatever their distribution.
 */
#ifndef MATCHMC_LIKELIHOOD_H
#define MATCHMC_LIKELIHOOD_H

#include "estimate/bayes/chain.h"
#include "estimate/bayes/noise.h"
#include "estimate/bayes/zeros.h"

typedef struct {
    const Pairs *history;
    const Family *family;
    Weighting weighting;
    Standard standard;
    NoiseRules rules;
    Zeros zeros;
    bool repeats_tell; /* whether the data can tell a pair effect from a row that is merely heavy */

    Noise noise;
    Observations observed;
    Tally tally;          /* the latest */
    double kurtosis;      /* and its residuals' */
    double evidence;      /* of a residual about its id's noise level; 0 if ids have none */
    double weighed_ratio; /* the ratio that the observations' weights are for */
    bool tails_refused;
    uint32_t age;         /* in sweeps; a young chain moves fast, and is followed closely */
    float *recent_scores; /* by pair, under a link */
    /* By id, summed over `passes` draws: its pairs' means under a link, none counting above 1; */
    double *mean_sums[SIDES], passes;
    double *trimmed_sums[SIDES];    /* and weight * residual, as far as it was trimmed */
    double *trimmed_squares[SIDES]; /* by id: the squared error that the latest trimming hides */
} Likelihood;

enum { MATURE_AGE = 100 };

/* The history must have a pair. If standard.inner.flat comes out true, there is nothing to fit. */
Likelihood *likelihood_new(const Pairs *history, const FitOptions *options);
/* Sets the observations and the chain's noise from where the chain stands. */
void likelihood_start(Likelihood *likelihood, Chain *chain, Random *random);
/* The same after a sweep, which left this weighted squared error. */
void likelihood_follow(Likelihood *likelihood, Chain *chain, double squares, Random *random);
/* Decides whether the tails are heavy. Not while draws are being kept. */
void likelihood_adapt(Likelihood *likelihood, const Chain *chain, Random *random);

/* Factors mistake coinciding spikes for structure, so skewed noise is taken as this much larger. */
double likelihood_margin(const Likelihood *likelihood);
/* The variance of an observation of weight 1. */
double likelihood_unit_variance(const Likelihood *likelihood);
void likelihood_restart_sums(Likelihood *likelihood);

/* Under a link: the variance of a whole observation, over the dispersion and the link's slope. */
static inline double variance_per_slope(const Noise *noise, Link link, double mean, double floor)
{
    return link == LINK_LOG ? GREATER(noise->shape.linear + noise->shape.quadratic * mean,
                                      floor / noise->dispersion)
                            : 1;
}

#endif
