/* Shares, rates and grades: as binary, but a reward may lie anywhere between the limits. */
#include "base/quantiles.h"
#include "estimate/family/family.h"

/* Near a limit, a beta variable is a gamma variable of the distance from it. */
static double quantile(const Model *model, Forecast forecast, double chance)
{
    bool high = forecast.mean > 0.5;
    double distance = high ? 1 - forecast.mean : forecast.mean;
    if (!(distance > 1e-100))
        return high;
    double variance = forecast.std_error * forecast.std_error +
                      forecast.variance_factor * reward_variance(model, forecast.mean),
           shape = distance * distance / clamp(variance, 1e-30 * distance * distance, distance);
    /* In the middle it is even, which the mean of the two sides' quantiles is too. */
    double near = distance * gamma_quantile(high ? 1 - chance : chance, shape),
           far = distance * (2 - gamma_quantile(high ? chance : 1 - chance, shape));
    double reward = clamp(near + distance * (far - near), 0, 1);
    return high ? 1 - reward : reward;
}

const Family BOUNDED_FAMILY = {.name = "bounded",
                               .link = LINK_LOGIT,
                               .slope = {0, 1, -1},
                               .variance = {0, 1, -1},
                               .ceiling = 1,
                               .varies_by_id = true,
                               .quantile = quantile};
