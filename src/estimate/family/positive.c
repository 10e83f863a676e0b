/*
 * Counts, money and durations: mean = exp(score), and variance = dispersion ((1 - q) m + q m^2).
 * The share q is learned; it is 0 for Poisson counts, and 1 for amounts with a relative noise.
 */
#include "base/quantiles.h"
#include "estimate/family/family.h"

/* A gamma variable with the right mean and variance, and zero as often as the history suggests. */
static double quantile(const Model *model, Forecast forecast, double chance)
{
    const RewardShape *shape = &model->shape;
    double mean = forecast.mean;
    if (!(mean > 1e-290))
        return 0;
    double uncertainty = pow(fmin(forecast.std_error / mean, 1e10), 2);
    double relative =
        clamp(uncertainty + forecast.variance_factor * (fmin(shape->linear / mean, 1e20) +
                                                        shape->quadratic * (1 + uncertainty)),
              1e-30, 1e20);
    if (chance < 0.5 && shape->zero_rate > 0 &&
        fmin(shape->zero_rate * mean, 1 / relative) < -log(chance))
        return 0;
    double reward = mean * gamma_quantile(chance, 1 / relative);
    return shape->whole ? round(reward) : reward;
}

const Family POSITIVE_FAMILY = {.name = "positive",
                                .link = LINK_LOG,
                                .slope = {0, 1, 0},
                                .variance = {0, 0.5, 0.5},
                                .learns_variance = true,
                                .ceiling = INFINITY,
                                .varies_by_id = true,
                                .quantile = quantile};
