#include "estimate/bayes/gibbs.h"

#include <math.h>

#include "base/memory.h"

/* Each is one short of filling the kernel's blocks. */
static const uint32_t RANK_LADDER[] = {7, 11, 15, 23, 31, 47, MOST_CHAIN_RANK};
enum { SETTLING_SWEEPS = 4, FIRM_MARGIN = 2 };

/* Inverse-gamma priors, each worth `count` values of this variance. */
typedef struct {
    double count, variance;
} VariancePrior;

static const VariancePrior EFFECT_PRIOR = {1, 0.003}, NOISE_PRIOR = {1, 0.1};
/* A factor's prior variance, over that at which it could just be detected. */
static const VariancePrior FACTOR_PRIOR = {2, 0.4};
static const double LEVEL_VARIANCE = 1, SLOPE_VARIANCE = 0.5, SETTLING_VARIANCE = 0.15;
static const double USUAL_LIKENESS = 100, LEAST_LIKENESS = 4;
static const double PINNED = 1e20;

double detection_limit(const Observations *observed, double noise)
{
    return noise * sqrt((double)observed->side[WORKERS].count * observed->side[JOBS].count) /
           observed->count;
}

static void allocate_workspace(Sampler *sampler)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    release(sampler->conditional_mean);
    sampler->conditional_mean = CLONE(float, chain->table[sampler->larger],
                                      (size_t)chain->count[sampler->larger] * chain->stride);
    sampler->precision = NEW(double, width *width);
    sampler->pull = NEW(double, width);
    sampler->normals = NEW_ZEROED(float, width *RIDGE_BATCH);
    sampler->coefficients = NEW(float, chain->stride);
    sampler->work = ridge_workspace((uint32_t)width);
}

/* Moves to a larger rank; the new factors start at random on the side that is drawn last. */
static void grow(Sampler *sampler)
{
    Chain old = sampler->chain, *chain = &sampler->chain;
    size_t step = 0;
    while (RANK_LADDER[step] <= old.rank)
        step++;
    *chain = chain_extend(&old, LESSER(RANK_LADDER[step], sampler->rank_limit), old.count, NULL);
    chain->settling = SETTLING_SWEEPS;
    for (size_t i = 0; i < chain->count[sampler->larger]; i++) {
        for (uint32_t k = old.rank + 1; k <= chain->rank; k++)
            chain_row(chain, sampler->larger, i)[k] =
                (float)(sqrt(SETTLING_VARIANCE) * random_normal(&sampler->random));
        check_cancel_at(i);
    }
}

void sampler_start(Sampler *sampler)
{
    uint32_t count[SIDES] = {sampler->observed->side[WORKERS].count,
                             sampler->observed->side[JOBS].count};
    sampler->larger = count[JOBS] > count[WORKERS] ? JOBS : WORKERS;
    sampler->rank_limit = LESSER(sampler->rank_limit, (uint32_t)MOST_CHAIN_RANK);
    if (!sampler->chain.table[WORKERS]) {
        sampler->chain = chain_new(count, 0);
        grow(sampler);
    }
    for (int side = 0; side < SIDES; side++) {
        ObservedSide *everyone = &sampler->everyone[side];
        *everyone = observed_side_new(1, count[side], false);
        everyone->start[1] = count[side];
        for (uint32_t i = 0; i < count[side]; i++) {
            everyone->partner[i] = i;
            everyone->reward[i] = 0;
        }
    }
    allocate_workspace(sampler);
}

static double draw_variance(Sampler *sampler, VariancePrior prior, double count, double squares)
{
    return (prior.count * prior.variance + fmax(squares, 0)) /
           (2 * random_gamma(&sampler->random, (prior.count + count) / 2));
}

static Ridge ridge_of(const Sampler *sampler, const ObservedSide *observed, int partner_side)
{
    Ridge ridge =
        ridge_over(observed, sampler->chain.rank + 1, sampler->chain.stride, sampler->work);
    ridge.partner_table = sampler->chain.table[partner_side];
    ridge.precision = sampler->precision;
    ridge.pull = sampler->pull;
    ridge.normals = sampler->normals;
    return ridge;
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
    for (size_t k = 0; k < width; k++) {
        for (size_t l = 0; l < width; l++)
            sampler->precision[k * width + l] =
                k != l ? 0
                       : variance / (k == 0                ? LEVEL_VARIANCE
                                     : chain->settling > 0 ? 1e-6
                                                           : SLOPE_VARIANCE);
        sampler->pull[k] = 0;
        sampler->normals[k * RIDGE_BATCH] = (float)random_normal(&sampler->random);
    }
    Ridge ridge = ridge_of(sampler, &sampler->everyone[side], side);
    ridge.noise_sd = sqrt(variance);
    ridge.draws = sampler->coefficients;
    double squares = kernels()->ridge_float(&ridge, 0, 1);
    if (chain->settling == 0)
        chain->effect_variance[side] =
            clamp(draw_variance(sampler, EFFECT_PRIOR, chain->count[side], squares),
                  CHAIN_LEAST_NOISE, CHAIN_LARGEST);
}

/* Draws a side's prior, and writes it as the precision and pull of its regressions. */
static void draw_prior(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    double count = chain->count[side], sums[MOST_CHAIN_RANK + 1] = {0},
           squares[MOST_CHAIN_RANK + 1] = {0};
    for (size_t i = 0; i < chain->count[side]; i++) {
        const float *row = chain_row(chain, side, i);
        for (size_t k = 0; k < width; k++) {
            sums[k] += row[k];
            squares[k] += row[k] * row[k];
        }
        check_cancel_at(i);
    }
    if (sampler->effects)
        draw_effect_prior(sampler, side);
    const float *c = sampler->coefficients;
    double firmness = chain->noise / chain->effect_variance[side];
    for (size_t k = 0; k < width; k++) {
        for (size_t l = 0; l < width; l++)
            sampler->precision[k * width + l] = sampler->effects
                                                    ? firmness * (k ? c[k] : 1) * (l ? c[l] : 1)
                                                : k + l == 0 ? PINNED
                                                             : 0;
        sampler->pull[k] = sampler->effects ? -firmness * (k ? c[k] : 1) * c[0] : 0;
    }
    VariancePrior prior = {FACTOR_PRIOR.count,
                           FACTOR_PRIOR.variance *
                               sqrt(detection_limit(sampler->observed, chain->noise))};
    for (size_t k = 1; k < width; k++) {
        double mean = sampler->effects ? 0 : sums[k] / (count + 1);
        double variance = draw_variance(sampler, prior, count, squares[k] - mean * sums[k]);
        if (chain->settling > 0)
            variance = fmax(variance, SETTLING_VARIANCE);
        if (!sampler->effects)
            mean += sqrt(variance / (count + 1)) * random_normal(&sampler->random);
        sampler->precision[k * width + k] += chain->noise / variance;
        sampler->pull[k] += chain->noise / variance * mean;
    }
}

/* Extreme weights can break a single-precision solve; this keeps one such id from spreading. */
static void contain(float *rows, size_t count, const Chain *chain)
{
    for (size_t i = 0; i < count; i++) {
        float *row = rows + i * chain->stride;
        int wild = 0;
        for (size_t k = 0; k <= chain->rank; k++)
            wild |= !(fabsf(row[k]) <= (float)CHAIN_LARGEST);
        for (size_t k = 0; wild && k <= chain->rank; k++)
            row[k] = 0;
    }
}

typedef struct {
    double squares; /* of the residuals, with every weight */
    double steadiness, log_steadiness;
} SideSums;

/* Draws the steadiness of a batch of ids from their squared errors. */
static void draw_steadiness(Sampler *sampler, int side, uint32_t first, uint32_t count,
                            const double *errors, SideSums *sums)
{
    const Chain *chain = &sampler->chain;
    const uint32_t *start = sampler->observed->side[side].start + first;
    float *steadiness = chain->steadiness[side] + first;
    double product = 1;
    for (uint32_t i = 0; i < count; i++) {
        double error = errors[i] > 0 && isfinite(errors[i]) ? errors[i] : 0;
        if (chain->settling == 0)
            steadiness[i] =
                (float)clamp(1 / draw_variance(sampler, (VariancePrior){chain->likeness[side], 1},
                                               start[i + 1] - start[i], error / chain->noise),
                             1 / CHAIN_STEADINESS_LIMIT, CHAIN_STEADINESS_LIMIT);
        sums->squares += steadiness[i] * error;
        sums->steadiness += steadiness[i];
        product *= steadiness[i];
    }
    sums->log_steadiness += log(product);
}

/* By Stirling's formula, the likeness given the steadiness is close to a gamma variable. */
static void draw_likeness(Sampler *sampler, int side, const SideSums *sums)
{
    Chain *chain = &sampler->chain;
    double count = chain->count[side];
    double unevenness = fmax(count * log(sums->steadiness / count) - sums->log_steadiness, 0);
    if (chain->settling == 0)
        chain->likeness[side] = clamp(random_gamma(&sampler->random, (count + 1) / 2) /
                                          (unevenness / 2 + 1 / USUAL_LIKENESS),
                                      LEAST_LIKENESS, CHAIN_LARGEST);
}

/* Returns the weighted squared error after the draw. */
static double draw_side(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    double errors[RIDGE_BATCH];
    SideSums sums = {0, 0, 0};
    draw_prior(sampler, side);
    Ridge ridge = ridge_of(sampler, &sampler->observed->side[side], !side);
    ridge.own_weights = chain->steadiness[side];
    ridge.partner_weights = chain->steadiness[!side];
    ridge.errors = errors;
    ridge.noise_sd = sqrt(chain->noise);
    ridge.draws = chain->table[side];
    ridge.solutions = side == sampler->larger ? sampler->conditional_mean : NULL;
    for (uint32_t first = 0; first < chain->count[side]; first += RIDGE_BATCH) {
        uint32_t count = LESSER(chain->count[side] - first, (uint32_t)RIDGE_BATCH);
        for (size_t k = 0; k < ridge.width; k++)
            random_normals(&sampler->random, sampler->normals + k * RIDGE_BATCH, count);
        kernels()->ridge_float(&ridge, first, count);
        contain(chain_row(chain, side, first), count, chain);
        if (ridge.solutions)
            contain(sampler->conditional_mean + (size_t)first * chain->stride, count, chain);
        draw_steadiness(sampler, side, first, count, errors, &sums);
        check_cancel();
    }
    draw_likeness(sampler, side, &sums);
    return sums.squares;
}

void sampler_sweep(Sampler *sampler)
{
    Chain *chain = &sampler->chain;
    const Units *units = sampler->units;
    if (sampler->known_noise != NOT_SET)
        chain->noise = clamp(sampler->known_noise, CHAIN_LEAST_NOISE, CHAIN_LARGEST);
    draw_side(sampler, !sampler->larger);
    double squares = draw_side(sampler, sampler->larger);
    VariancePrior prior = units->repeat_evidence >= 1
                              ? (VariancePrior){units->repeat_evidence, units->repeat_variance}
                              : NOISE_PRIOR;
    if (sampler->known_noise == NOT_SET)
        chain->noise = clamp(draw_variance(sampler, prior, sampler->observed->count, squares),
                             CHAIN_LEAST_NOISE, CHAIN_LARGEST);
    chain->settling -= chain->settling > 0;
}

const float *sampler_steady_table(const Sampler *sampler, int side)
{
    return side == sampler->larger ? sampler->conditional_mean : sampler->chain.table[side];
}

/* The SVD of the factors' product: of the latest draw, or of its steadier form. */
static Svd factors_svd(const Sampler *sampler, bool steady)
{
    const Chain *chain = &sampler->chain;
    Matrix factors[SIDES];
    for (int side = 0; side < SIDES; side++) {
        factors[side] = matrix_new(chain->count[side], chain->rank);
        widen_columns(factors[side],
                      (steady ? sampler_steady_table(sampler, side) : chain->table[side]) + 1,
                      chain->stride);
    }
    return product_svd(factors[WORKERS], factors[JOBS]);
}

/* Rotations mix slowly, and until they have, a weak signal is smeared over every factor. */
static void line_up_factors(Chain *chain, Svd svd)
{
    for (int side = 0; side < SIDES && svd.rank == chain->rank; side++) {
        Matrix factors = side == WORKERS ? svd.left : svd.right;
        write_balanced(factors, factors, svd.values);
        double evenness = pow((double)chain->count[side] / chain->count[!side], 0.25);
        for (size_t i = 0; i < chain->count[side]; i++) {
            for (size_t k = 0; k < chain->rank; k++)
                chain_row(chain, side, i)[k + 1] = (float)clamp(
                    evenness * matrix_row(factors, i)[k], -CHAIN_LARGEST, CHAIN_LARGEST);
            check_cancel_at(i);
        }
    }
}

/* Whether all factors but one stand out from the noise by this margin. */
static bool factors_are_used_up(const Sampler *sampler, Svd svd, double margin)
{
    const Chain *chain = &sampler->chain;
    double least = margin * detection_limit(sampler->observed, chain->noise) *
                   chain->count[WORKERS] * chain->count[JOBS];
    return chain->rank < 2 ||
           (svd.rank + 1 >= chain->rank && pow(svd.values[chain->rank - 2], 2) > least);
}

bool sampler_adapt(Sampler *sampler)
{
    Chain *chain = &sampler->chain;
    if (chain->rank == 0)
        return false;
    Scope scope = scope_open();
    Svd svd = factors_svd(sampler, false);
    bool wants_more = chain->rank < sampler->rank_limit && factors_are_used_up(sampler, svd, 1);
    /* With many ids, a draw's idle factors all sit at about the limit, so ask for more. */
    if (wants_more && chain->count[WORKERS] + chain->count[JOBS] > MANY_IDS)
        wants_more = factors_are_used_up(sampler, factors_svd(sampler, true), FIRM_MARGIN);
    line_up_factors(chain, svd);
    scope_close(scope);
    if (wants_more) {
        grow(sampler);
        allocate_workspace(sampler);
    }
    return wants_more;
}
