/*
 * Each part is learned from moments that need no distribution, so skewed rewards and weights that
 * are no precisions leave the error bars right.
 */
#include "estimate/bayes/noise.h"

#include "estimate/bayes/tally.h"

/* In standard units, where nothing else is known. */
static const VariancePrior DISPERSION_PRIOR = {1, 0.1};
/* Unless pair effects bear them out, spreads count for at most this many: rows may be averages. */
static const double MOST_FROM_SPREADS = 50;
static const double USUAL_LIKENESS = 100, LEAST_LIKENESS = 3, LIKENESS_BY_SKEW = 200,
                    MOST_STEADINESS = 1e4;
static const double MOST_SHAPE_STEP = 0.7, SHAPE_REACH = 8;

/* A step of Fisher scoring. The added curvature holds the share still where all means are alike. */
static void learn_shape(Polynomial *variance, const Tally *tally, double count)
{
    double slope = count * tally->pull_by_size / tally->plain_sizes - tally->pull,
           curvature = tally->squared_pull - tally->pull * tally->pull / count + 10;
    double logit = log(variance->quadratic / variance->linear) +
                   clamp(slope / curvature, -MOST_SHAPE_STEP, MOST_SHAPE_STEP);
    variance->quadratic = 1 / (1 + exp(-clamp(logit, -SHAPE_REACH, SHAPE_REACH)));
    variance->linear = 1 - variance->quadratic;
}

/* Under a lopsided noise, an id that had a rare reward would seem erratic and count for less, which
 * biases its partners. That matters on the side whose ids have fewer observations. */
static double least_likeness(const Likelihood *likelihood, int side, const Tally *tally)
{
    const Rewards *rewards = &likelihood->rewards;
    double squared_skew =
        pow(tally->cubes / tally->plain_sizes, 2) * rewards->count / tally->plain_sizes;
    return rewards->ids[side] < rewards->ids[!side]
               ? LEAST_LIKENESS
               : clamp(LIKENESS_BY_SKEW * squared_skew -
                           (double)rewards->count / rewards->ids[side],
                       LEAST_LIKENESS, MOST_STEADINESS);
}

/* 1 / scatter is Gamma(likeness / 2, likeness / 2). Under long tails, a size says less than a
 * Gaussian one would. */
static void learn_scatter(Likelihood *likelihood, int side, const Tally *tally, Random *random)
{
    Noise *noise = &likelihood->noise;
    double count = likelihood->rewards.count, ids = likelihood->rewards.ids[side];
    double mean = tally->plain_sizes / count,
           worth = 2 / fmax(tally->squared_sizes / count / (mean * mean) - 1, 2);
    double spread = tally->spreads / fmax(tally->repeats, 1e-30),
           spread_worth =
               spread > 1e-30
                   ? 2 / fmax((tally->squared_spreads / (spread * spread) - tally->repeats) /
                                  tally->repeated,
                              2)
                   : 0;
    double likeness = noise->likeness[side], drawn_sum = 0, log_sum = 0, product = 1, sum = 0;
    float *steadiness = noise->steadiness[side];
    for (uint32_t i = 0; i < ids; i++) {
        /* One size alone says nothing of its id. */
        IdTally id = tally->ids[side][i];
        double weight = id.count > 1 ? worth : 0,
               shape = likeness + weight * id.count + spread_worth * id.repeats;
        double rate =
            likeness + (weight * id.sizes / mean + spread_worth * id.spreads / (spread + 1e-300)) /
                           steadiness[i];
        double drawn = 2 * random_gamma(random, shape / 2) / rate;
        sum += steadiness[i] = (float)clamp(shape / rate, 1 / MOST_STEADINESS, MOST_STEADINESS);
        drawn_sum += drawn;
        product *= GREATER(drawn, 1e-9);
        if (i % 16 == 15 || i + 1 == ids) {
            log_sum += log(product);
            product = 1;
        }
        check_cancel_at(i);
    }
    for (uint32_t i = 0; i < ids; i++)
        steadiness[i] *= (float)(ids / sum);
    /* By Stirling's formula, the likeness given the draws is close to a gamma variable. */
    double unevenness = fmax(ids * log(drawn_sum / ids) - log_sum, 0);
    noise->likeness[side] =
        fmax(random_gamma(random, (ids + 1) / 2) / (unevenness / 2 + 1 / USUAL_LIKENESS),
             least_likeness(likelihood, side, tally));
    *(likelihood->noise_is_given ? &noise->pair_variance : &noise->dispersion) *= ids / sum;
}

static void learn_dispersion(Noise *noise, const Tally *tally, WithinPairs within, Random *random)
{
    double count = tally->expected * tally->expected / (tally->squared_weights + 1e-300),
           spreads = fmin(within.count, MOST_FROM_SPREADS) + within.belief * within.count;
    double squares = count * noise->dispersion * tally->sizes / (tally->expected + 1e-300);
    noise->dispersion = clamp(draw_variance(random, DISPERSION_PRIOR, count + spreads,
                                            squares + spreads * within.dispersion),
                              LEAST_NOISE * LEAST_NOISE, 1 / LEAST_NOISE);
}

void learn_noise(Likelihood *likelihood, Random *random)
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
    if (family->learns_variance && tally.plain_sizes > 0)
        learn_shape(&noise->variance, &tally, likelihood->rewards.count);
    for (int side = 0; tally.ids[WORKERS] && tally.plain_sizes > 1e-100 && side < SIDES; side++)
        learn_scatter(likelihood, side, &tally, random);
    if (tally.tails)
        learn_tails(noise, tally.tails, &likelihood->rewards);
    scope_close(scope);
}
