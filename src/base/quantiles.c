#include "base/quantiles.h"

#include <math.h>

enum { HALVINGS = 52 };
/* From here on, Wilson and Hilferty's cube of a normal is good to four digits. */
static const double LARGE_SHAPE = 200;

static double invert(double (*below)(double x, double shape), double shape, double chance,
                     double low, double high)
{
    for (int step = 0; step < HALVINGS; step++) {
        double middle = (low + high) / 2;
        *(below(middle, shape) < chance ? &low : &high) = middle;
    }
    return (low + high) / 2;
}

static double normal_below(double x, __attribute__((unused)) double shape)
{
    return erfc(-x * M_SQRT1_2) / 2;
}

double normal_quantile(double chance)
{
    double lower = invert(normal_below, 0, fmin(chance, 1 - chance), -10, 0);
    return chance < 0.5 ? lower : -lower;
}

/* The incomplete gamma function's power series, at the logarithm of x. */
static double gamma_below(double log_x, double shape)
{
    double x = exp(log_x), term = 1, sum = 1;
    for (int n = 1; term > 1e-17 * sum; n++) {
        term *= x / (shape + n);
        sum += term;
    }
    return sum * exp(shape * log_x - x - lgamma(shape + 1));
}

double gamma_quantile(double chance, double shape)
{
    if (shape >= LARGE_SHAPE)
        return pow(1 - 1 / (9 * shape) + normal_quantile(chance) / (3 * sqrt(shape)), 3);
    return exp(invert(gamma_below, shape, chance, -700, log(shape + 12 * sqrt(shape) + 45))) /
           shape;
}
