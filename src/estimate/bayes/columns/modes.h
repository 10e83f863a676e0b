/*
 * Nearness to landmarks (see landmarks.h) as a Gaussian process, in the subset of regressors
 * (Quinonero-Candela and Rasmussen 2005). Its modes are the mixtures of the
 * landmarks' features that are independent under the prior, and nearly so over the units. The
 * weakest come first.
 */
#ifndef MATCHMC_MODES_H
#define MATCHMC_MODES_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

/* Every mode is a pass over the units, so many units get few landmarks. Fewer than 400 resolve
 * little that rules do not, and blur what is sharp. */
enum { MODE_VALUES = 4000000, MOST_UNITS_OF_MODES = MODE_VALUES / 400 };

typedef struct Modes {
    Landmarks landmarks;
    const uint32_t *units; /* by landmark */
    Floats values;         /* by mode, then unit; each has the mean 0 */
    Matrix mixtures;       /* by landmark, then mode */
    Scope memory;
} Modes;

/* For at most so many landmarks. The axes' weights are in these proportions, or even for NULL. */
Modes *modes_new(const Features *of, uint32_t most, const double *proportions);

static inline const float *mode_values(const Features *features, uint32_t feature)
{
    return features->modes->values.values +
           (size_t)(feature - first_landmark(&features->encoding)) * features->padded;
}

#endif
