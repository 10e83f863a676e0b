/*
 * Nearness to landmarks (see landmarks.h) as a Gaussian process. Its modes are the mixtures of the
 * landmarks' features that are independent under the prior, and nearly so over the units. The
 * weakest come first.
 */
#ifndef MATCHMC_MODES_H
#define MATCHMC_MODES_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

/* Every mode is a pass over the units, so many units get few landmarks; and fewer than 100 resolve
 * nothing that rules do not. */
enum { MODE_VALUES = 4000000, MOST_UNITS_OF_MODES = MODE_VALUES / 100 };

typedef struct Modes {
    Landmarks landmarks;
    const uint32_t *units; /* by landmark */
    Floats values;         /* by mode, then unit; each has the mean 0 */
    Matrix mixtures;       /* by landmark, then mode */
    uint32_t weighings;    /* how often its axes have been weighed anew */
} Modes;

/* Gives the features their landmarks and modes, unless they have too many units. */
void add_modes(Features *features);
/* Makes the modes again, for axes whose weights are in these proportions. */
void weigh_axes(const Features *features, const double *proportions);

/* The updates before modes join in. Landmarks that are few beside the units would blur what rules
 * can draw sharply, so they let the rules go first. */
static inline uint32_t wait_of_modes(const Features *features)
{
    const double longest = 60;
    return (uint32_t)(longest *
                      pow(1 - (double)landmark_count(&features->encoding) / features->units, 4));
}

static inline const float *mode_values(const Features *features, uint32_t feature)
{
    return features->modes->values.values +
           (size_t)(feature - first_landmark(&features->encoding)) * features->padded;
}

#endif
