/* A history as the sampler reads it: one observation a pair, in standard units. */
#ifndef MATCHMC_REWARDS_H
#define MATCHMC_REWARDS_H

#include "estimate/family/family.h"
#include "estimate/weights.h"

/*
 * A standard reward is (reward - low) / span, and its mean is link(offset + the sampler's score).
 * The model's score is centre + size * the sampler's.
 */
typedef struct {
    ScaledFamily scaled_family;
    double low, span, offset, centre, size;
} Standardisation;

/* The history must have a pair. */
Standardisation standard_of(const Pairs *history, ScaledFamily scaled_family, bool effects);

typedef struct {
    uint32_t count, ids[SIDES];
    uint32_t *id[SIDES], *seen[SIDES]; /* by observation; and by id, how many it has */
    float *reward, *weight;            /* the mean weight is 1 */
    /* Unless NULL: the rows that each is worth, and the variance of its mean that they show. */
    float *rows, *own_noise;
    Weights weights;
} Rewards;

Rewards rewards_of(const Pairs *history, const Standardisation *standard);

/*
 * A chain magnifies a change in the last bit to the size of its sampling error. Rounding far below
 * the noise keeps the row order, the scale and the offset from making such a change.
 */
static inline double to_bits(double number, const int bits)
{
    double split = number * ((double)((uint64_t)1 << (53 - bits)) + 1);
    return split - (split - number);
}

#endif
