/* Any number: mean = score, and variance = dispersion. */
#include "base/quantiles.h"
#include "estimate/family/family.h"

static double quantile(const Model *model, Forecast forecast, double chance)
{
    return forecast.mean +
           normal_quantile(chance) *
               hypot(forecast.std_error, model->noise_sd * sqrt(forecast.variance_factor));
}

const Family NORMAL_FAMILY = {.name = "normal",
                              .link = LINK_IDENTITY,
                              .slope = {1, 0, 0},
                              .variance = {1, 0, 0},
                              .floor = -INFINITY,
                              .ceiling = INFINITY,
                              .varies_by_id = true,
                              .quantile = quantile};
