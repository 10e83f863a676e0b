#include "estimate/bayes/gibbs.h"

#include <math.h>

#include "estimate/bayes/priors.h"

/* Each is one short of filling the kernel's blocks. */
static const uint32_t RANK_LADDER[] = {7, 11, 15, 23, 31, 47, MOST_CHAIN_RANK};
enum { SETTLING_SWEEPS = 4, FIRM_MARGIN = 2, EAGER_SWEEPS = 8, ATTRIBUTES_EVERY = 6 };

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
    for (int side = 0; side < SIDES; side++)
        if (sampler->attributes[side]) {
            attribute_prior_fit_chain(sampler->attributes[side], chain);
            sampler->own_pulls[side] =
                RESIZE(float, sampler->own_pulls[side], (size_t)chain->count[side] * chain->stride);
        }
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
    const Ids *ids = sampler->likelihood->history->ids;
    uint32_t count[SIDES] = {ids[WORKERS].count, ids[JOBS].count};
    sampler->larger = count[JOBS] > count[WORKERS] ? JOBS : WORKERS;
    sampler->rank_limit = LESSER(sampler->rank_limit, (uint32_t)MOST_CHAIN_RANK);
    if (sampler->attributes[WORKERS] || sampler->attributes[JOBS])
        sampler->rank_limit = LESSER(sampler->rank_limit, (uint32_t)MOST_RANK_WITH_ATTRIBUTES);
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
    likelihood_start(sampler->likelihood, &sampler->chain, &sampler->random);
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

/* Adds the attributes' means to the table, or with -1 leaves the ids' departures from them. */
static void shift_table(const Sampler *sampler, int side, float sign)
{
    const Chain *chain = &sampler->chain;
    for (size_t at = 0;
         sampler->attributes[side] && at < (size_t)chain->count[side] * chain->stride; at++)
        chain->table[side][at] += sign * sampler->attributes[side]->means[at];
    check_cancel();
}

static const float *pulls_toward_means(const Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    size_t width = chain->rank + 1;
    float precision[MOST_RANK_WITH_ATTRIBUTES + 1][MOST_RANK_WITH_ATTRIBUTES + 1] = {{0}};
    for (size_t k = 0; k < width * width; k++)
        precision[k / width][k % width] = (float)sampler->precision[k];
    for (size_t i = 0; i < chain->count[side]; i++) {
        const float *mean = sampler->attributes[side]->means + i * chain->stride;
        Four *pull = (Four *)(sampler->own_pulls[side] + i * chain->stride);
        for (size_t first = 0; first < width; first += 8, pull += 2) { /* rows are padded */
            Four low = {0}, high = {0};
            for (size_t k = 0; k < width; k++) {
                low += mean[k] * *(const Four *)&precision[k][first];
                high += mean[k] * *(const Four *)&precision[k][first + 4];
            }
            pull[0] = low;
            pull[1] = high;
        }
        check_cancel_at(i);
    }
    return sampler->own_pulls[side];
}

/* Returns the weighted squared error after the draw. */
static double draw_side(Sampler *sampler, int side)
{
    const Chain *chain = &sampler->chain;
    double errors[RIDGE_BATCH];
    SideSums sums = {0, 0, 0};
    shift_table(sampler, side, -1);
    draw_prior(sampler, side);
    Ridge ridge = sampler_ridge(sampler, &sampler_observations(sampler)->side[side], !side);
    ridge.own_weights = chain->steadiness[side];
    ridge.partner_weights = chain->steadiness[!side];
    ridge.errors = errors;
    ridge.noise_sd = sqrt(chain->noise);
    ridge.draws = chain->table[side];
    ridge.solutions = side == sampler->larger ? sampler->conditional_mean : NULL;
    AttributePrior *attributes = sampler->attributes[side];
    bool attributes_are_due =
        attributes && (sampler->sweeps < EAGER_SWEEPS || sampler->sweeps % ATTRIBUTES_EVERY == 0);
    if (attributes_are_due)
        draw_coefficients(attributes, chain, &ridge, &sampler->random);
    if (attributes)
        ridge.own_pulls = pulls_toward_means(sampler, side);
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
    return sums.squares + (attributes_are_due ? rescale_departures(sampler, side) : 0);
}

void sampler_sweep(Sampler *sampler)
{
    Chain *chain = &sampler->chain;
    draw_side(sampler, !sampler->larger);
    double squares = draw_side(sampler, sampler->larger);
    likelihood_follow(sampler->likelihood, chain, squares, &sampler->random);
    sampler->sweeps++;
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
static void line_up_factors(Sampler *sampler, Svd svd)
{
    Chain *chain = &sampler->chain;
    for (int side = 0; side < SIDES && svd.rank == chain->rank; side++) {
        Matrix factors = side == WORKERS ? svd.left : svd.right;
        write_balanced(factors, factors, svd.values);
        double evenness = pow((double)chain->count[side] / chain->count[!side], 0.25);
        if (sampler->attributes[side]) {
            Matrix before = matrix_new(chain->count[side], chain->rank);
            widen_columns(before, chain->table[side] + 1, chain->stride);
            Matrix rotation = cross_product(least_squares_solver(before), factors);
            matrix_copy(rotation, rotation, evenness);
            attribute_prior_rotate(sampler->attributes[side], chain, rotation);
        }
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
    double least = margin * detection_limit(sampler_observations(sampler), chain->noise) *
                   chain->count[WORKERS] * chain->count[JOBS];
    return chain->rank < 2 ||
           (svd.rank + 1 >= chain->rank && pow(svd.values[chain->rank - 2], 2) > least);
}

bool sampler_adapt(Sampler *sampler)
{
    Chain *chain = &sampler->chain;
    likelihood_adapt(sampler->likelihood, chain, &sampler->random);
    if (chain->rank == 0)
        return false;
    Scope scope = scope_open();
    Svd svd = factors_svd(sampler, false);
    bool wants_more = chain->rank < sampler->rank_limit && factors_are_used_up(sampler, svd, 1);
    /* With many ids, a draw's idle factors all sit at about the limit, so ask for more. */
    if (wants_more && chain->count[WORKERS] + chain->count[JOBS] > MANY_IDS)
        wants_more = factors_are_used_up(sampler, factors_svd(sampler, true), FIRM_MARGIN);
    line_up_factors(sampler, svd);
    scope_close(scope);
    if (wants_more) {
        grow(sampler);
        allocate_workspace(sampler);
    }
    return wants_more;
}
