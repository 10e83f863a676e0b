/* The pairs of a history, a batch at a time, as one draw of the chain sees them. */
#ifndef MATCHMC_BATCH_H
#define MATCHMC_BATCH_H

#include "estimate/bayes/likelihood.h"

enum { BATCH_PAIRS = 256 };

/* In standard units. Start with all zeros, but for `skip`. */
typedef struct {
    uint32_t skip; /* batches to pass over after each one */
    uint32_t first, count, row;
    uint32_t id[SIDES][BATCH_PAIRS];
    double reward[BATCH_PAIRS], weight[BATCH_PAIRS];
    double score[BATCH_PAIRS], mean[BATCH_PAIRS];
    double floor[BATCH_PAIRS]; /* see zeros.h */
} Batch;

/* Without a chain, the scores and means are not set. */
bool next_batch(const Likelihood *likelihood, const Chain *chain, Batch *batch);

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
