/*
 * Nearness to inducing points (see inducing_points.h) as a Gaussian process, in the subset of
 * regressors (Quinonero-Candela and Rasmussen 2005). Its eigenfunctions are the mixtures of the
 * inducing points' features that are independent under the prior, and nearly so over the units. The
 * weakest come first.
 */
#ifndef MATCHMC_COLUMNS_EIGENFUNCTIONS_H
#define MATCHMC_COLUMNS_EIGENFUNCTIONS_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

/* Every eigenfunction is a pass over the units, so many units get few inducing points. Fewer than
 * 400 resolve little that rules do not, and blur what is sharp. */
enum { EIGENFUNCTION_VALUES = 4000000, MOST_UNITS_OF_EIGENFUNCTIONS = EIGENFUNCTION_VALUES / 400 };

typedef struct Eigenfunctions {
    InducingPoints inducing_points;
    const uint32_t *units; /* by inducing point */
    Floats values;         /* by eigenfunction, then unit; each has the mean 0 */
    Matrix mixtures;       /* by inducing point, then eigenfunction */
    Scope memory;
} Eigenfunctions;

/* For at most so many inducing points. The axes' weights are in these proportions, or even for
 * NULL. */
Eigenfunctions *eigenfunctions_new(const Features *of, uint32_t most, const double *proportions);

static inline const float *eigenfunction_values(const Features *features, uint32_t feature)
{
    return features->eigenfunctions->values.values +
           (size_t)(feature - first_inducing_point(&features->encoding)) * features->padded;
}

#endif
