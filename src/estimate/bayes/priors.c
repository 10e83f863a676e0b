#include "estimate/bayes/priors.h"

static const VariancePrior EFFECT_PRIOR = {1, 0.003};
/* A factor's prior variance, over that at which it could just be detected. */
static const VariancePrior FACTOR_PRIOR = {2, 0.4};
/* Under a link, scarce data do not bound the factors, so their prior must. */
static const double MOST_LIMIT_UNDER_LINK = 0.1;
/* The same two, once factors are known to be at work. */
static const double WIDE_FACTOR_PRIOR = 3, MOST_WIDE_LIMIT = 0.25;
/* Nor do they bound the scores of ids that never, or always, succeed. */
static const double MOST_EFFECT_UNDER_LINK = 25, MOST_FACTOR_UNDER_LINK = 3;
static const double LEVEL_VARIANCE = 1, SLOPE_VARIANCE = 0.5, SETTLING_SLOPE_VARIANCE = 1e-6;
static const double USUAL_LIKENESS = 100, LEAST_LIKENESS = 4, LUCK_LIKENESS = 100;
/* Of the evidence of a residual. */
static const double LONG_TAILS = 0.5;
/* Ids with more pairs than this move fast enough by themselves. */
enum { FEW_PAIRS = 8 };
static const double STRETCH_SIZES[] = {0.5, 0.2, 0.08, 0.03};
/* Of the pairs an id; and of their usual prior, for the factors that attributes leave such ids. */
static const double ONCE = 1.05, SHARE_LEFT_BY_ATTRIBUTES = 0.005;
static const double PINNED = 1e20;

/*
 * Where each id is seen once, nothing tells its own effect or noise level from the noise. Unless it
 * is all put down to noise, each part takes a random share, and newcomers' error bars with it.
 */
static bool is_seen_once(const Sampler *sampler, int side)
{
    return sampler->attributes[side] &&
           sampler_observations(sampler)->count < ONCE * sampler->chain.count[side];
}

static void clear_prior(Sampler *sampler)
{
    size_t width = sampler->chain.rank + 1;
    memset(sampler->precision, 0, width * width * sizeof(double));
    memset(sampler->pull, 0, width * sizeof(double));
}

/*
 * Draws the level, the slope and s. The kernel regresses 0 - effect on (1, factors), so with the
 * coefficients c, an id's departure from its prior is effect + c . (1, factors).
 */
static void draw_effect_prior(Sampler *sampler, int side)
{
    Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    double variance = chain->effect_variance[side];
    double slope_variance = chain->settling > 0 || is_seen_once(sampler, side)
                                ? SETTLING_SLOPE_VARIANCE
                                : SLOPE_VARIANCE;
    clear_prior(sampler);
    for (size_t k = 0; k < width; k++) {
        sampler->precision[k * width + k] = variance / (k == 0 ? LEVEL_VARIANCE : slope_variance);
        sampler->normals[k * RIDGE_BATCH] = (float)random_normal(&sampler->random);
    }
    Ridge ridge = sampler_ridge(sampler, &sampler->everyone[side], side);
    ridge.noise_sd = sqrt(variance);
    ridge.draws = sampler->coefficients;
    double squares = kernels()->ridge_float(&ridge, 0, 1);
    if (is_seen_once(sampler, side))
        chain->effect_variance[side] = EFFECT_PRIOR.variance / 3;
    else if (chain->settling == 0)
        chain->effect_variance[side] =
            clamp(draw_variance(&sampler->random, EFFECT_PRIOR, chain->count[side], squares),
                  CHAIN_LEAST_NOISE,
                  sampler->likelihood->rules.linked ? MOST_EFFECT_UNDER_LINK : CHAIN_LARGEST);
}

/* The penalty (effect + c . (1, factors))^2 / s. */
static void tie_effects_to_factors(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    double firmness = chain->noise / chain->effect_variance[side], along[MOST_CHAIN_RANK + 1] = {1};
    for (size_t k = 1; k < width; k++)
        along[k] = sampler->coefficients[k];
    for (size_t k = 0; k < width; k++) {
        for (size_t l = 0; l < width; l++)
            sampler->precision[k * width + l] = firmness * along[k] * along[l];
        sampler->pull[k] = -firmness * along[k] * sampler->coefficients[0];
    }
}

static VariancePrior factor_prior(const Sampler *sampler, int side)
{
    const Observations *observed = sampler_observations(sampler);
    double limit = detection_limit(observed, sampler->chain.noise);
    if (sampler->likelihood->rules.linked)
        limit = fmin(limit, sampler->wide_prior ? MOST_WIDE_LIMIT : MOST_LIMIT_UNDER_LINK);
    double variance =
        (sampler->wide_prior ? WIDE_FACTOR_PRIOR : FACTOR_PRIOR.variance) * sqrt(limit);
    if (is_seen_once(sampler, side))
        variance *= SHARE_LEFT_BY_ATTRIBUTES;
    return (VariancePrior){FACTOR_PRIOR.count, variance};
}

/* Adds each factor's own prior. Without effects, a factor has a mean too. */
static void draw_factor_priors(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    double count = chain->count[side], sums[MOST_CHAIN_RANK + 1], squares[MOST_CHAIN_RANK + 1];
    sum_columns(chain, chain->table[side], chain->count[side], sums, squares);
    VariancePrior prior = factor_prior(sampler, side);
    for (size_t k = 1; k < width; k++) {
        double mean = sampler->effects ? 0 : sums[k] / (count + 1);
        double variance =
            draw_variance(&sampler->random, prior, count, squares[k] - mean * sums[k]);
        if (chain->settling > 0)
            variance = fmax(variance, SETTLING_VARIANCE);
        if (sampler->likelihood->rules.linked)
            variance = fmin(variance, MOST_FACTOR_UNDER_LINK);
        if (!sampler->effects)
            mean += sqrt(variance / (count + 1)) * random_normal(&sampler->random);
        sampler->precision[k * width + k] += chain->noise / variance;
        sampler->pull[k] += chain->noise / variance * mean;
    }
}

void draw_prior(Sampler *sampler, int side)
{
    if (sampler->effects) {
        draw_effect_prior(sampler, side);
        tie_effects_to_factors(sampler, side);
    } else {
        clear_prior(sampler);
        sampler->precision[0] = PINNED;
    }
    draw_factor_priors(sampler, side);
}

/*
 * Under long tails, a draw that fell below the variance that an id has shown would let factors fit
 * the difference. So an id gets its estimate, which leans on the prior only while it is in doubt.
 */
static double variance_under_long_tails(double likeness, double count, double squares)
{
    double borrowed = likeness * fmin(likeness / count, 1);
    return (borrowed + squares) / (borrowed + count);
}

/*
 * Under long tails, a large error is mostly luck. Taken at face value it would discount exactly the
 * ids that had a large reward, so each residual counts only for its evidence.
 */
void draw_steadiness(Sampler *sampler, int side, uint32_t first, uint32_t count,
                     const double *errors, SideSums *sums)
{
    const Chain *chain = &sampler->chain;
    const Likelihood *likelihood = sampler->likelihood;
    const uint32_t *start = likelihood->observed.side[side].start + first;
    const double least = 1 / CHAIN_STEADINESS_LIMIT, most = CHAIN_STEADINESS_LIMIT;
    float *steadiness = chain->steadiness[side] + first;
    double product = 1, evidence = likelihood->evidence,
           per_error = evidence * likelihood_margin(likelihood) / chain->noise;
    for (uint32_t i = 0; i < count; i++) {
        double error = errors[i] > 0 && isfinite(errors[i]) ? errors[i] : 0, drawn = steadiness[i];
        error += likelihood->trimmed_squares[side][first + i];
        double pairs = evidence * (start[i + 1] - start[i]);
        if (evidence == 0 || is_seen_once(sampler, side)) {
            steadiness[i] = 1;
        } else if (chain->settling == 0) {
            drawn =
                clamp(1 / draw_variance(&sampler->random, (VariancePrior){chain->likeness[side], 1},
                                        pairs, error * per_error),
                      least, most);
            steadiness[i] =
                (float)(evidence < LONG_TAILS
                            ? clamp(1 / variance_under_long_tails(chain->likeness[side], pairs,
                                                                  error * per_error),
                                    least, most)
                            : drawn);
        }
        sums->squares += steadiness[i] * error;
        sums->steadiness += drawn;
        product *= drawn;
    }
    sums->log_steadiness += log(product);
}

/* By Stirling's formula, the likeness given the steadiness is close to a gamma variable. */
void draw_likeness(Sampler *sampler, int side, const SideSums *sums)
{
    Chain *chain = &sampler->chain;
    double count = chain->count[side];
    double unevenness = fmax(count * log(sums->steadiness / count) - sums->log_steadiness, 0);
    double evidence = sampler->likelihood->evidence,
           per_id = evidence * sampler_observations(sampler)->count / count;
    /* Under long tails, ids with few rewards differ by luck in ways that no gamma explains. */
    double least =
        clamp(LUCK_LIKENESS * (1 - evidence) / fmax(per_id, 1e-9), LEAST_LIKENESS, USUAL_LIKENESS);
    if (chain->settling == 0 && evidence > 0)
        chain->likeness[side] = clamp(random_gamma(&sampler->random, (count + 1) / 2) /
                                          (unevenness / 2 + 1 / USUAL_LIKENESS),
                                      least, CHAIN_LARGEST);
}

/* An id's k-th departure, which for the effect is from what its factors suggest too. */
static double departure_of(const Sampler *sampler, int side, size_t id, size_t k)
{
    const Chain *chain = &sampler->chain;
    const float *row = chain_row(chain, side, id),
                *mean = sampler->attributes[side]->means + id * chain->stride;
    double departure = row[k] - mean[k] + (k == 0 ? sampler->coefficients[0] : 0);
    for (size_t l = 1; k == 0 && l <= chain->rank; l++)
        departure += sampler->coefficients[l] * (row[l] - mean[l]);
    return departure;
}

/* Stretching the k-th departure by 1 + t changes the squared error by t (t curvature - 2 slope). */
typedef struct {
    double slope, curvature, squares;
} Stretch;

static Stretch stretch_of(const Sampler *sampler, int side, size_t k, double on_effect)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1, entries = packed_index(width, 0) + width;
    Stretch stretch = {0, 0, 0};
    for (size_t i = 0; i < chain->count[side]; i++) {
        const float *system = sampler->attributes[side]->systems +
                              i / RIDGE_BATCH * RIDGE_BATCH * entries + i % RIDGE_BATCH,
                    *row = chain_row(chain, side, i);
#define ALONG(l)                                \
    (system[packed_index(l, k) * RIDGE_BATCH] + \
     on_effect * system[packed_index(l, 0) * RIDGE_BATCH])
        double departure = departure_of(sampler, side, i, k), gradient = ALONG(width);
        for (size_t l = 0; l < width; l++)
            gradient -= ALONG(l) * row[l];
        stretch.slope += departure * gradient;
        stretch.curvature += departure * departure * (ALONG(k) + on_effect * ALONG(0));
#undef ALONG
        stretch.squares += departure * departure;
        check_cancel_at(i);
    }
    return stretch;
}

static double log_density_at(Stretch stretch, double times, VariancePrior prior, double count,
                             double noise)
{
    return (times - 1) * (stretch.slope - (times - 1) * stretch.curvature / 2) / noise +
           count * log(times) -
           (count + prior.count) / 2 *
               log(prior.count * prior.variance + times * times * stretch.squares);
}

double rescale_departures(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    double count = chain->count[side], change = 0;
    if (chain->settling > 0 || sampler_observations(sampler)->count > FEW_PAIRS * count)
        return 0;
    for (size_t k = is_seen_once(sampler, side); k <= chain->rank; k++) {
        double on_effect = k > 0 ? -sampler->coefficients[k] : 0, times = 1;
        Stretch stretch = stretch_of(sampler, side, k, on_effect);
        VariancePrior prior = k > 0 ? factor_prior(sampler, side) : EFFECT_PRIOR;

        for (int step = 0; step < (int)LENGTH_OF(STRETCH_SIZES); step++) {
            double proposed = times * exp(STRETCH_SIZES[step] * random_normal(&sampler->random));
            if (log(random_uniform(&sampler->random)) <
                log_density_at(stretch, proposed, prior, count, chain->noise) -
                    log_density_at(stretch, times, prior, count, chain->noise))
                times = proposed;
        }
        for (size_t i = 0; times != 1 && i < chain->count[side]; i++) {
            double move = (times - 1) * departure_of(sampler, side, i, k);
            chain_row(chain, side, i)[k] += (float)move;
            chain_row(chain, side, i)[0] += (float)(on_effect * move);
        }
        change +=
            times != 1 ? (times - 1) * ((times - 1) * stretch.curvature - 2 * stretch.slope) : 0;
    }
    return change;
}
