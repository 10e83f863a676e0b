/*
 * Typing slips: rewards that no tail of the others would reach, and that fall on ids at random. One
 * 9999 is a slip; 1000 one time in twenty is the business, and so is the top of a long tail.
 */
#ifndef MATCHMC_PREPARE_SLIPS_H
#define MATCHMC_PREPARE_SLIPS_H

#include "data/pairs.h"

typedef struct {
    const Pairs *rest; /* the history without them, with the same ids */
    uint32_t count;
    uint32_t id[SIDES]; /* of the wildest */
    double reward;
} Slips;

#define SLIP_GAP 10.0

/* A slip is at least `least_gap` times as far from the median as any reward that stays. */
Slips find_slips(const Pairs *whole, double least_gap);
/* If there are any. */
void warn_of_slips(const Slips *slips, const char *hint);

#endif
