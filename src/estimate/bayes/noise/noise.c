/*
 * Each part is learned from moments that need no distribution, so skewed rewards and weights that
 * are no precisions leave the error bars right.
 */
#include "estimate/bayes/noise/noise.h"

#include "estimate/bayes/noise/bands.h"
#include "estimate/bayes/noise/tally.h"

/* Unless pair effects bear them out, spreads count for at most this many: rows may be averages. */
static const double MOST_FROM_SPREADS = 50;
static const double MOST_PRECISION_FACTOR = 1e4;
static const double MOST_SHAPE_STEP = 0.7, SHAPE_REACH = 8;

/* A step of Fisher scoring. The added curvature holds the share still where all means are alike. */
static void learn_shape(Polynomial *variance, const Tally *tally, double count)
{
    double slope = count * tally->gradient_by_size / tally->sizes.plain - tally->gradient,
           curvature = tally->squared_gradient - tally->gradient * tally->gradient / count + 10;
    double logit = log(variance->quadratic / variance->linear) +
                   clamp(slope / curvature, -MOST_SHAPE_STEP, MOST_SHAPE_STEP);
    variance->quadratic = 1 / (1 + exp(-clamp(logit, -SHAPE_REACH, SHAPE_REACH)));
    variance->linear = 1 - variance->quadratic;
}

/* What the products of two sizes of one id show of a side. */
typedef struct {
    double worth;   /* of a size, beside a Gaussian one; long tails lower it */
    double clarity; /* an id's observations, times how far the ids' variance factors differ */
} VarianceFactors;

static VarianceFactors variance_factors_of(const Likelihood *likelihood, int side,
                                           const Tally *tally)
{
    double count = 1e-300, squares = 0, products = 1e-300, raw_sizes = 1e-100, raw_products = 0;
    for (uint32_t i = 0; tally->ids[side] && i < likelihood->rewards.ids[side]; i++) {
        IdTally id = tally->ids[side][i];
        if (id.count < 1.5)
            continue;
        double product = (id.sizes * id.sizes - id.squares) / (id.count - 1),
               variance_factor = 1 / likelihood->noise.precision_factor[side][i];
        count += id.count;
        squares += id.squares;
        products += product;
        raw_sizes += variance_factor * id.sizes;
        raw_products += variance_factor * variance_factor * product;
    }
    double unlikeness = fmax(raw_products * count / (raw_sizes * raw_sizes), 1);
    return (VarianceFactors){worth_of_size(squares / products - 1),
                             unlikeness * unlikeness / likelihood->rewards.ids[side]};
}

/* Under a lopsided noise, an id that had a rare reward would seem erratic and count for less, which
 * biases its partners. That matters on the side whose variance factors are less clear. */
static double least_likeness(const Rewards *rewards, int side, const Tally *tally,
                             const VarianceFactors both[SIDES])
{
    double squared_skew =
        pow(tally->sizes.cubes / tally->sizes.plain, 2) * rewards->count / tally->sizes.plain;
    return both[side].clarity > both[!side].clarity
               ? LEAST_LIKENESS
               : clamp(LIKENESS_BY_SKEW * squared_skew -
                           (double)rewards->count / rewards->ids[side],
                       LEAST_LIKENESS, MOST_PRECISION_FACTOR);
}

/* 1 / variance factor is Gamma(likeness / 2, likeness / 2). */
static void learn_variance_factor(Likelihood *likelihood, int side, const Tally *tally,
                                  const VarianceFactors both[SIDES], double share, Random *random)
{
    Noise *noise = &likelihood->noise;
    double count = likelihood->rewards.count, ids = likelihood->rewards.ids[side];
    double mean = tally->sizes.plain / count, worth = both[side].worth;
    double spread = tally->spreads / fmax(tally->repeats, 1e-30),
           spread_worth =
               spread > 1e-30
                   ? worth_of_size((tally->squared_spreads / (spread * spread) - tally->repeats) /
                                   tally->repeated)
                   : 0;
    double likeness = noise->likeness[side], drawn_sum = 0, log_sum = 0, product = 1, sum = 0;
    float *precision_factor = noise->precision_factor[side];
    for (uint32_t i = 0; i < ids; i++) {
        /* One size alone says nothing of its id. */
        IdTally id = tally->ids[side][i];
        double weight = id.count > 1 ? worth : 0,
               shape = likeness + weight * id.count + spread_worth * id.repeats;
        double rate =
            likeness + (weight * id.sizes / mean + spread_worth * id.spreads / (spread + 1e-300)) /
                           precision_factor[i];
        double drawn = 2 * random_gamma(random, shape / 2) / rate;
        sum += precision_factor[i] =
            (float)clamp(1 / ((1 - share) / precision_factor[i] + share * rate / shape),
                         1 / MOST_PRECISION_FACTOR, MOST_PRECISION_FACTOR);
        drawn_sum += drawn;
        product *= GREATER(drawn, 1e-9);
        if (i % 16 == 15 || i + 1 == ids) {
            log_sum += log(product);
            product = 1;
        }
        check_cancel_at(i);
    }
    for (uint32_t i = 0; i < ids; i++)
        precision_factor[i] *= (float)(ids / sum);
    /* By Stirling's formula, the likeness given the draws is close to a gamma variable. */
    double unevenness = fmax(ids * log(drawn_sum / ids) - log_sum, 0);
    noise->likeness[side] =
        fmax(random_gamma(random, (ids + 1) / 2) / (unevenness / 2 + 1 / USUAL_LIKENESS),
             least_likeness(&likelihood->rewards, side, tally, both));
    *(likelihood->noise_is_given ? &noise->pair_variance : &noise->dispersion) *= ids / sum;
}

static void learn_dispersion(Noise *noise, const Tally *tally, WithinPairs within, Random *random)
{
    double count = tally->sizes.expected * tally->sizes.expected /
                   (tally->sizes.squared_weights + 1e-300),
           spreads = fmin(within.count, MOST_FROM_SPREADS) + within.belief * within.count;
    double squares =
        count * noise->dispersion * tally->sizes.weighted / (tally->sizes.expected + 1e-300);
    noise->dispersion = held_dispersion(draw_variance(random, DISPERSION_PRIOR, count + spreads,
                                                      squares + spreads * within.dispersion));
}

void learn_noise(Likelihood *likelihood, double share, bool with_bands, Random *random)
{
    const Family *family = likelihood->family;
    Noise *noise = &likelihood->noise;
    Scope scope = scope_open();
    Tally tally = tally_residuals(likelihood);
    WithinPairs within = {noise->dispersion * tally.spreads / fmax(tally.repeats, 1e-30),
                          tally.repeats, 0};
    learn_pair_variance(likelihood, &tally.pairs, &within);
    if (!likelihood->noise_is_given)
        learn_dispersion(noise, &tally, within, random);
    if (family->link == LINK_LOG)
        learn_plateau(noise, &tally.plateau, share);
    if (family->learns_variance && tally.sizes.plain > 0)
        learn_shape(&noise->variance, &tally, likelihood->rewards.count);
    if (likelihood->varies_by_id && tally.sizes.plain > 1e-100) {
        VarianceFactors both[SIDES] = {variance_factors_of(likelihood, WORKERS, &tally),
                                       variance_factors_of(likelihood, JOBS, &tally)};
        for (int side = 0; side < SIDES; side++)
            if (tally.ids[side])
                learn_variance_factor(likelihood, side, &tally, both, share, random);
    }
    if (tally.tails)
        learn_tails(noise, tally.tails, &likelihood->rewards);
    if (noise->bands && with_bands)
        learn_bands(noise->bands, likelihood, share);
    scope_close(scope);
}
