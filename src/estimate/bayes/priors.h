/* Every prior of the model, in standard units: the rewards' spread, or the link's own. */
#ifndef MATCHMC_BAYES_PRIORS_H
#define MATCHMC_BAYES_PRIORS_H

#include "base/random.h"
#include <math.h>

/* An inverse-gamma prior, worth `count` values of this variance. */
typedef struct {
    double count, variance;
} VariancePrior;

static inline double draw_variance(Random *random, VariancePrior prior, double count,
                                   double squares)
{
    return (prior.count * prior.variance + fmax(squares, 0)) /
           (2 * random_gamma(random, (prior.count + count) / 2));
}

/* ---- Each id's effect and factors ---- */

/* The variance of the effects' mean. That of the factors' means is learned: a factor on which the
 * partners agree is one more effect, so a wide prior there would fit noise. */
static const double MEAN_VARIANCE = 0.5, MOST_MEAN_VARIANCE = 2;
static const VariancePrior FACTOR_MEANS_PRIOR = {1, 0.003};
/* The effects' variance, over that which an id's rewards leave; and at most. */
static const VariancePrior EFFECT_PRIOR = {1, 0.05};
static const double WIDEST_EFFECT = 0.1;
/* A factor's variance, over that at which it could just be detected; however weak the data, that
 * limit counts as at most the second. */
static const VariancePrior FACTOR_PRIOR = {2, 0.6};
static const double WIDEST_LIMIT = 0.1;
/* Past the first, a variance's prior falls exponentially, so outcomes that separate cannot run
 * away. */
static const double LARGE_VARIANCE = 10, LEAST_VARIANCE = 1e-10;
/* Of a factor that has yet to find its place. */
static const double FIRST_FACTOR_VARIANCE = 0.15;
/* An effect's added variance: a share of the id's noise, once its variance factor passes
 * ANOTHER_KIND. */
static const double LEEWAY = 0.4, MOST_LEEWAY = 100, ANOTHER_KIND = 4;

/* ---- Pairs ---- */

/* And against whole weights being counts, which tell a pair's effect from its noise. */
static const double ODDS_OF_NO_PAIR_EFFECTS = 20, ODDS_OF_NO_COUNTS = 1000;

/* ---- Time ---- */

/* The density of log(rate) falls by this slope, so that all is still until shown to move. */
static const double STILLNESS_OF_IDS = 0.3, STILLNESS_OF_LEVEL = 0.2;

/* In days: 1 / the fastest rate of drift. What fades faster is luck. */
static const double SHORTEST_MEMORY = 14;
/* The variance of a weekday's effect, and of a wave of the year: one of these, the first half of
 * the time. */
static const double CYCLE_VARIANCES[] = {1e-9, 0.003, 0.02, 0.15, 1};
/* A day's luck has this much more variance with a chance that is beta distributed, with these
 * counts. */
static const double WILD_VARIANCE = 4, WILD_DAYS = 0.5, TAME_DAYS = 30;
/* Of the bias of a day with a share q pending: of each coefficient; and, times q^2, of its own
 * part. */
static const double PENDING_VARIANCE = 9;
/* The rows of such a day are a selected lot, and count (1 - q) to this power. */
static const double PENDING_POWER = 4;

/* ---- Columns ---- */

typedef enum { OF_FIELD, EIGENFUNCTION, RULE, TERM_KINDS } TermKind;

/* A global scale, over the variance that the data leave a constant; and at most. Eigenfunctions are
 * so many that they must be held firmly near 0, or they would take noise. */
static const VariancePrior GLOBAL_SCALE_PRIORS[] = {
    [OF_FIELD] = {1, 0.1}, [EIGENFUNCTION] = {3, 0.02}, [RULE] = {1, 0.25}};
/* No term's variance is larger, or outcomes that separate would run away. */
static const double WIDEST_TERMS[] = {[OF_FIELD] = 0.1, [EIGENFUNCTION] = 100, [RULE] = 0.3};
static const double MOST_GLOBAL_SCALES[] = {[OF_FIELD] = 1, [EIGENFUNCTION] = 100, [RULE] = 1};
/* Of rules and eigenfunctions; a field's is half-Cauchy in scale. With a heavier tail, weak rules
 * gather where few rows are, and blur the estimates there. */
static const VariancePrior LOCAL_SCALE_PRIOR = {4, 1};
/* An update tries so many births, and more for each rule, and offers a share of the rules a new
 * condition or death. With the odds of living, their number is about negative binomial, of mean 5.
 */
static const double BIRTHS = 4, BIRTHS_A_RULE = 0.25, OFFERED_SHARE = 0.5, ODDS_OF_LIVING = 0.5;
/* A condition: none at all; and within a column of numbers, each pair of shapes. */
static const double NO_CONDITION = 0.4, LINES = 0.2, STEPS = 0.5, BENDS = 0.25, MISSING = 0.05;
/* The prior falls for a rule that fewer units bear on: nothing would hold its coefficients. */
static const double AMPLE_UNITS = 200, AMPLE_SHARE = 0.01;

/* ---- Noise ---- */

static const VariancePrior DISPERSION_PRIOR = {1, 0.1};
/* The mean of the ids' likeness, its least, and what a squared skew of 1 makes its least. */
static const double USUAL_LIKENESS = 100, LEAST_LIKENESS = 3, LIKENESS_BY_SKEW = 200;
/* That the noise is alike along a column, for each column that there is. */
static const double ODDS_OF_ALIKE = 20;
/* 1 / Student's degrees of freedom. The head starts are in nats. */
static const double HEAVINESSES[] = {0, 0.1, 0.2, 0.33, 0.5};
static const double LIGHT_HEAD_START = 4, NO_PLATEAU_HEAD_START = 2;
/* That an id's far rewards lean one way, and that all do. */
static const double ID_ODDS = 0.003, COMMON_ODDS = 0.04;

#endif
