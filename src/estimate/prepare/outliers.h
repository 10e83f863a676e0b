/*
 * Typing outliers: rewards that no tail of the others would reach, and that fall on ids at random.
 * One 9999 is an outlier; 1000 one time in twenty is the business, and so is the top of a long
 * tail.
 */
#ifndef MATCHMC_PREPARE_OUTLIERS_H
#define MATCHMC_PREPARE_OUTLIERS_H

#include "data/pairs.h"

typedef struct {
    const Pairs *rest; /* the history without them, with the same ids */
    uint32_t count;
    uint32_t id[SIDES]; /* of the wildest */
    double reward;
} Outliers;

#define OUTLIER_GAP 10.0

/* An outlier is at least `least_gap` times as far from the median as any reward that stays. */
Outliers find_outliers(const Pairs *whole, double least_gap);
/* If there are any. */
void warn_of_outliers(const Outliers *outliers, const char *hint);

#endif
