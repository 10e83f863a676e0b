/* Quantiles of the normal and the gamma distribution, for a chance strictly inside (0, 1). */
#ifndef MATCHMC_QUANTILES_H
#define MATCHMC_QUANTILES_H

double normal_quantile(double chance);
/* With mean 1 and this shape. */
double gamma_quantile(double chance, double shape);

#endif
