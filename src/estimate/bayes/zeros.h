/*
 * The least noise that zeros imply. An id whose rewards are 0 with the chance z, and about a
 * otherwise, has a variance of z a times its mean. Without this floor, factors would learn by heart
 * which pairs paid, and leave no noise to speak against them.
 */
#ifndef MATCHMC_ZEROS_H
#define MATCHMC_ZEROS_H

#include "estimate/bayes/weights.h"

/* A pair's z a is the product of its ids' lumps, for a whole observation and in the given unit. */
typedef struct {
    float *lump[SIDES]; /* both NULL if zeros are rare */
    double least;       /* of any pair */
} Zeros;

Zeros zeros_of(const Pairs *history, const Weighting *weighting, double unit);

/* The least variance of a pair, over its mean. */
static inline double zeros_floor(const Zeros *zeros, uint32_t worker, uint32_t job)
{
    return zeros->lump[WORKERS] ? (double)zeros->lump[WORKERS][worker] * zeros->lump[JOBS][job] : 0;
}

#endif
