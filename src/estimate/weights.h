/*
 * Weights say how much rows count beside each other, at any scale. Whole weights may also be
 * counts, which matters only for telling a pair's effect from its noise.
 */
#ifndef MATCHMC_ESTIMATE_WEIGHTS_H
#define MATCHMC_ESTIMATE_WEIGHTS_H

#include <math.h>

#include "base/memory.h"
#include "data/pairs.h"

typedef struct {
    double heaviest; /* no pair counts for more in the fit, so that one cannot swamp the rest */
    double mean;     /* of the pairs' weights, each held to that */
    double row;      /* of the row of the average observation */
    double copies;   /* of every row, as a join leaves them; or 1 */
    double grain;    /* of one observation, if the weights can be counts; or 0 */
    /* Each row stands for its weight in rewards that were the same, or in trials of 0 or 1. */
    bool tallies, rates;
} Weights;

/* The history must have a pair. */
Weights weights_of(const Pairs *history);
/* The pair as its single observations would have been collected. */
Summary as_observations(const Weights *weights, Summary pair);

static inline double rows_of(Summary pair)
{
    return pair.weight > pair.row_weight && pair.row_weight > 0 ? pair.weight / pair.row_weight : 1;
}

/* How many pairs are too few to say what kind the rewards are. */
static inline uint32_t few_of(const Pairs *history)
{
    return 1 + (uint32_t)sqrt(pairs_count(history) / 100.0);
}

/* Of an even sample. */
double median_of(const Numbers *numbers, uint32_t count);

#endif
