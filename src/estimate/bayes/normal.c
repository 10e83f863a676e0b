/* Any number: mean = score, and variance = dispersion. */
#include "base/quantiles.h"
#include "estimate/bayes/family.h"

static bool admits(__attribute__((unused)) Summary pair)
{
    return true;
}

static Standard standard(const Pairs *history, bool effects)
{
    Units units = units_of(history, effects);
    return (Standard){units.centre, units.scale, 0, units};
}

static double quantile(const Model *model, Forecast forecast, double chance)
{
    return forecast.mean + normal_quantile(chance) *
                               hypot(forecast.std_error, model->noise_sd * sqrt(forecast.scatter));
}

const Family NORMAL_FAMILY = {.name = "normal",
                              .link = LINK_IDENTITY,
                              .shape = {1, 0, 0},
                              .learns_dispersion = true,
                              .admits = admits,
                              .standard = standard,
                              .quantile = quantile};
