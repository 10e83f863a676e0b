/*
 * How pairs scatter around the low-rank part. On the inner scale, a pair's mean has the variance
 *   dispersion * (1 / information + ratio)
 * where the information grows with the pair's weight, and dispersion * ratio is the variance of the
 * pair effects. The residuals show the sum; the spreads within pairs show the dispersion alone.
 */
#ifndef MATCHMC_NOISE_H
#define MATCHMC_NOISE_H

#include "base/random.h"
#include "estimate/bayes/family.h"

/* Stored values hold these numbers: append only. */
typedef enum {
    TAILS_LIGHT,
    TAILS_HEAVY,  /* and even: each pair has a noise level of its own, as in Student's t */
    TAILS_SKEWED, /* the farthest residuals are trimmed, and what they lose goes to the effects */
    TAILS_COUNT
} Tails;

typedef struct {
    double dispersion, ratio;
    VarianceShape shape;
    Tails tails;
    double possible_ratio; /* the draw, even if the data do not call for it and `ratio` is 0 */
} Noise;

enum { INFORMATION_BINS = 96 };

/* `squares` sums residual^2 * information, and the last two that over its expected size. */
typedef struct {
    double count, information, squares, sizes, squared_sizes;
} ResidualBin;

/* One pass over the residuals of a draw. */
typedef struct {
    ResidualBin bins[INFORMATION_BINS];
    double undiscounted_sizes; /* before heavy tails take their toll */
    /* Of the standardised spreads s with d repeats: the sums of d, s, d d, s d and s s. */
    double repeats, spread, repeats_squared, cross, spread_squared;
    double plain_spread; /* whatever the ids' own noise levels */
    /* For the shape: a regression of each size on its derivative by logit q. */
    double count, pull, pull_squared, size, pull_by_size;
} Tally;

/* What is fixed about the noise, in standard units. */
typedef struct {
    const Weighting *weighting;
    bool pair_effects, linked;
    double known_dispersion; /* or NOT_SET */
    bool online;             /* the pairs were chosen on these very estimates */
    double rarity; /* under a link: 1, but less for rates near 0 or 1, whose scores vary more */
} NoiseRules;

/* The residuals' kurtosis, or a Gaussian's if that is more. */
double tally_kurtosis(const Tally *tally);
/* How much of the residuals' variance is left once heavy tails are discounted. */
double tally_share_kept(const Tally *tally);

/* What a residual says about a variance, beside a Gaussian one. */
static inline double evidence_under(double kurtosis)
{
    return 2 / (kurtosis - 1);
}

/* Draws the dispersion and the ratio. */
void draw_noise(Noise *noise, const Tally *tally, const NoiseRules *rules, Random *random);
/* Moves the shape a step toward the one that fits the tally. */
void adjust_shape(VarianceShape *shape, const Tally *tally);

/* An inverse-gamma prior, worth `count` values of this variance. */
typedef struct {
    double count, variance;
} VariancePrior;

/* In standard units, where nothing else is known. */
static const VariancePrior NOISE_PRIOR = {1, 0.1};

static inline double draw_variance(Random *random, VariancePrior prior, double count,
                                   double squares)
{
    return (prior.count * prior.variance + fmax(squares, 0)) /
           (2 * random_gamma(random, (prior.count + count) / 2));
}

#endif
