#include "estimate/bayes/terms/hyperparameters.h"

#include "base/normal_system.h"

static const double PROSPECTOR_MARGIN = 3, NEGLIGIBLE_SHARE = 0.02;

double prospector_variance(const Side *side, const Likelihood *likelihood)
{
    return side->repeats *
           sqrt(PROSPECTOR_MARGIN * fmin(detection_limit(likelihood), WIDEST_LIMIT));
}

bool factors_start_too_small(const Side *side, const Likelihood *likelihood)
{
    return first_variance(side) < prospector_variance(side, likelihood);
}

void grant_leeway(Side *side, const Noise *noise, int at)
{
    for (size_t id = 0; id < side->count; id++) {
        double variance_factor = 1 / noise->precision_factor[at][id];
        side->leeway[id] =
            (float)fmin(LEEWAY * noise->dispersion * variance_factor *
                            pow(variance_factor / (variance_factor + ANOTHER_KIND), 4),
                        MOST_LEEWAY);
        check_cancel_at(id);
    }
}

void remove_leeway(Side *side, Random *random)
{
    for (size_t id = 0; side->leeway && id < side->count; id++) {
        float *effect = side_row(side, id),
              share = side->leeway[id] / (side->leeway[id] + (float)side->variance[0]);
        if (share > NEGLIGIBLE_SHARE)
            *effect -= (float)(share * (*effect - side->mean[0] -
                                        (side->centres ? side->centres[id * side->stride] : 0)) +
                               sqrt(share * side->variance[0]) * random_normal(random));
        check_cancel_at(id);
    }
}

double *departure_sums(const Side *side)
{
    double *sums = NEW(double, system_length(side->width));
    sum_products(side, side->table, side->centres, side->mean, side->count, sums);
    return sums;
}

/* The unknowns are the change of the effects' mean, and then the shift. */
void draw_shift(Side *side, const Side *partner, double *sums, double *system, Random *random,
                double *shift)
{
    size_t width = side->width;
    const double *totals = sums + packed_index(width, 0);
    double along[MOST_WIDTH], firmness = 1 / side->variance[0];
    for (size_t row = 0; row < width; row++) {
        for (size_t k = 0; k <= row; k++)
            system[packed_index(row, k)] += firmness * (k > 0     ? sums[packed_index(row, k)]
                                                        : row > 0 ? totals[row]
                                                                  : side->count);
        system[packed_index(width, row)] +=
            firmness * (row > 0 ? sums[packed_index(row, 0)] : totals[0]);
        along[row] = row > 0 ? -side->mean[row] : 1;
        if (row > 0) {
            system[packed_index(row, row)] += 1 / partner->mean_variance;
            system[packed_index(width, row)] -= partner->mean[row] / partner->mean_variance;
        }
    }
    system_add(system, width, along, -side->mean[0], 1 / MEAN_VARIANCE);
    system_factorise(system, width, 1e-12);
    system_solve(system, width, random, shift);

    /* The effects' departures become d0 - shift[0] - d . shift. */
    double squares = sums[0] + shift[0] * (shift[0] * side->count - 2 * totals[0]);
    sums[packed_index(width, 0)] -= shift[0] * side->count;
    side->mean[0] += shift[0];
    for (size_t row = 1; row < width; row++) {
        squares += 2 * shift[row] * (shift[0] * totals[row] - sums[packed_index(row, 0)]);
        for (size_t k = 1; k < width; k++)
            squares += shift[row] * shift[k] * sums[packed_index(row, k)];
        sums[packed_index(width, 0)] -= shift[row] * totals[row];
        side->mean[0] -= shift[row] * side->mean[row];
    }
    sums[0] = squares;
    shift[0] = 0;
}

static VariancePrior prior_of_factors(const Side *side, const Likelihood *likelihood)
{
    double limit = detection_limit(likelihood);
    return (VariancePrior){FACTOR_PRIOR.count,
                           FACTOR_PRIOR.variance * side->repeats *
                               sqrt(limit * WIDEST_LIMIT / (limit + WIDEST_LIMIT))};
}

void draw_priors(Side *side, const double *sums, const Likelihood *likelihood, bool effects,
                 Random *random)
{
    VariancePrior of_effects = {EFFECT_PRIOR.count,
                                side->repeats * fmin(EFFECT_PRIOR.variance * side->count /
                                                         likelihood->information,
                                                     WIDEST_EFFECT)},
                  of_factors = prior_of_factors(side, likelihood);
    for (size_t k = !effects; k < side->width; k++) {
        double total = sums[packed_index(side->width, k)], *variance = &side->variance[k];
        double precision = side->count / *variance + 1 / variance_of_mean(side, k),
               step = (total / *variance - side->mean[k] / variance_of_mean(side, k)) / precision +
                      random_normal(random) / sqrt(precision);
        side->mean[k] += step;
        double squares = sums[packed_index(k, k)] + step * (step * side->count - 2 * total),
               drawn = draw_variance(random, k > 0 ? of_factors : of_effects, side->count, squares);
        if (side->repeats > 0 && log(random_uniform(random)) < (*variance - drawn) / LARGE_VARIANCE)
            *variance = fmax(drawn, LEAST_VARIANCE);
    }
    double squares = 0;
    for (size_t k = 1; k < side->width; k++)
        squares += side->mean[k] * side->mean[k];
    if (effects)
        side->mean_variance =
            fmin(draw_variance(random, FACTOR_MEANS_PRIOR, side->width - 1, squares),
                 MOST_MEAN_VARIANCE);
}
