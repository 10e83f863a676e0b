/* Two outcomes, or rates of them: mean = 1 / (1 + exp(-score)), and variance = dispersion m (1 -
 * m). */
#include "estimate/family/family.h"

static double quantile(__attribute__((unused)) const Model *model, Forecast forecast, double chance)
{
    return 1 - forecast.mean < chance;
}

const Family BINARY_FAMILY = {.name = "binary",
                              .link = LINK_LOGIT,
                              .slope = {0, 1, -1},
                              .variance = {0, 1, -1},
                              .ceiling = 1,
                              .quantile = quantile};
