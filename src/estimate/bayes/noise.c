/*
 * Each part is learned from moments that need no distribution, so skewed rewards and weights that
 * are no precisions leave the error bars right.
 */
#include "estimate/bayes/noise.h"

#include "estimate/bayes/tails.h"
#include "estimate/bayes/terms/pair_effects.h"

/* In standard units, where nothing else is known. */
static const VariancePrior DISPERSION_PRIOR = {1, 0.1};
/* Unless pair effects bear them out, spreads count for at most this many: rows may be averages. */
static const double MOST_FROM_SPREADS = 50;
static const double USUAL_LIKENESS = 100, LEAST_LIKENESS = 3, LIKENESS_BY_SKEW = 200,
                    MOST_STEADINESS = 1e4;
static const double MOST_SHAPE_STEP = 0.7, SHAPE_REACH = 8;

typedef struct {
    double count, sizes, repeats, spreads;
} IdTally;

typedef struct {
    double sizes, expected, squared_weights; /* for the dispersion */
    double plain_sizes, squared_sizes, cubes;
    double pull, squared_pull, pull_by_size; /* by the logit of the quadratic share */
    double repeated, repeats, spreads,
        squared_spreads; /* each spread over the noise that is expected */
    IdTally *ids[SIDES];
} Tally;

/*
 * A row's weight weighs its residual here as it does in the fit. Between two limits, the rewards
 * themselves show the variance function, which keeps a fit that separates them from running away.
 */
static void add_sizes(Tally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    bool two_limits = isfinite(likelihood->family->ceiling);
    double sizes = 0, expected = 0, squared_weights = 0, plain_sizes = 0, squared_sizes = 0,
           cubes = 0;
    for (size_t i = 0, at = batch->first; i < batch->count; i++, at++) {
        double size = batch->size[i] * batch->trust[i], share = batch->share[i];
        double weight = share * share * rewards->weight[at], usual = 1;
        if (rewards->rows)
            weight /= rewards->rows[at];
        if (two_limits) {
            double reward = clamp(rewards->reward[at], 0, 1);
            weight *= batch->slope[i];
            usual = (pow(reward - batch->mean[i], 2) + reward * (1 - reward)) / batch->slope[i];
        }
        sizes += weight * size;
        expected += weight * usual;
        squared_weights += weight * weight / (share * share + 1e-30);
        plain_sizes += size;
        squared_sizes += size * size;
        cubes += copysign(size * sqrt(size), batch->residual[i]);
        /* A residual speaks of the scatter as far as that scales its variance. */
        double reach = pow(likelihood->noise_is_given ? 1 - share : share, 2);
        for (int side = 0; likelihood->has_scatter && side < SIDES; side++) {
            IdTally *id = &tally->ids[side][rewards->id[side][at]];
            id->count += reach;
            id->sizes += reach * size;
        }
    }
    tally->sizes += sizes;
    tally->expected += expected;
    tally->squared_weights += squared_weights;
    tally->plain_sizes += plain_sizes;
    tally->squared_sizes += squared_sizes;
    tally->cubes += cubes;
}

static void add_spreads(Tally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    for (size_t i = 0, at = batch->first; i < batch->count; i++, at++) {
        double repeats = rewards->rows[at] - 1;
        if (repeats == 0)
            continue;
        double spread = rewards->own_noise[at] * batch->precision[i] / batch->share[i];
        tally->repeated++;
        tally->repeats += repeats;
        tally->spreads += repeats * spread;
        tally->squared_spreads += repeats * spread * spread;
        for (int side = 0; likelihood->has_scatter && side < SIDES; side++) {
            IdTally *id = &tally->ids[side][rewards->id[side][at]];
            id->repeats += repeats;
            id->spreads += repeats * spread;
        }
    }
}

static void add_shape_pulls(Tally *tally, Polynomial variance, const Residuals *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], pull = batch->share[i] * variance.linear *
                                             variance.quadratic * (mean - 1) /
                                             (variance.linear + variance.quadratic * mean);
        tally->pull += pull;
        tally->squared_pull += pull * pull;
        tally->pull_by_size += pull * batch->size[i];
    }
}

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
    Tally tally = {0};
    for (int side = 0; likelihood->has_scatter && side < SIDES; side++)
        tally.ids[side] = NEW_ZEROED(IdTally, likelihood->rewards.ids[side]);
    PairTally pairs = {0};
    TailTally *tails = likelihood->has_tails ? tail_tally_new(&likelihood->rewards) : NULL;
    Residuals batch;
    for (batch.first = batch.count = 0; next_residuals(likelihood, &batch);) {
        add_sizes(&tally, likelihood, &batch);
        if (likelihood->rewards.rows && !likelihood->noise_is_given)
            add_spreads(&tally, likelihood, &batch);
        add_pair_evidence(&pairs, likelihood, &batch);
        if (family->learns_variance)
            add_shape_pulls(&tally, noise->variance, &batch);
        if (tails)
            add_tail_evidence(tails, &likelihood->rewards, &batch);
    }
    WithinPairs within = {noise->dispersion * tally.spreads / fmax(tally.repeats, 1e-30),
                          tally.repeats, 0};
    learn_pair_variance(likelihood, &pairs, &within);
    if (!likelihood->noise_is_given)
        learn_dispersion(noise, &tally, within, random);
    if (family->learns_variance && tally.plain_sizes > 0)
        learn_shape(&noise->variance, &tally, likelihood->rewards.count);
    for (int side = 0; tally.ids[WORKERS] && tally.plain_sizes > 1e-100 && side < SIDES; side++)
        learn_scatter(likelihood, side, &tally, random);
    if (tails)
        learn_tails(noise, tails, &likelihood->rewards);
    scope_close(scope);
}
