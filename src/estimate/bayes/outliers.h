/*
 * Typing slips. A reward is one if it is among a very few, each far beyond all the rest, that no
 * repeats and no other rewards of its ids bear out. One 9999 is a slip; 1000 one time in twenty is
 * the business, and so is the top of a long tail.
 */
#ifndef MATCHMC_OUTLIERS_H
#define MATCHMC_OUTLIERS_H

#include "data/pairs.h"

typedef struct {
    const Pairs *rest; /* the history without them, with the same ids */
    uint32_t count;
    uint32_t id[SIDES]; /* of the wildest */
    double reward;
} Outliers;

#define SLIP_GAP 10.0

/* A slip is at least `least_gap` times as far from the median as any reward that stays. */
Outliers find_outliers(const Pairs *history, double least_gap);
/* If there are any. */
void warn_of_outliers(const Outliers *outliers, const char *hint);

#endif
