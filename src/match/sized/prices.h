/*
 * The Lagrangian relaxation of capacities and seats. Its prices come from a dual that is smoothed
 * by entropy, at a falling temperature, as in Sinkhorn's algorithm. Any prices give a true bound.
 */
#ifndef MATCHMC_SIZED_PRICES_H
#define MATCHMC_SIZED_PRICES_H

#include "match/sized/problem.h"

typedef struct {
    double of_size, of_seat;
} Price;

typedef struct {
    Price *by_worker;
    double bound;  /* under the cost of every packing */
    double regret; /* how much more a job's second choice usually costs at these prices */
} Prices;

static inline double priced_cost(const Option *option, const Price *prices)
{
    return option->cost + prices[option->worker].of_size * (double)option->size +
           prices[option->worker].of_seat;
}

/* The costs span about this range. */
Prices prices_of(const Packing *packing, double range);

#endif
