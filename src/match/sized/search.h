/*
 * Simulated annealing over shifts, swaps and short ejection chains. Workers may go over, under
 * penalties that adapt, after Yagiura, Ibaraki and Glover (2004).
 */
#ifndef MATCHMC_SIZED_SEARCH_H
#define MATCHMC_SIZED_SEARCH_H

#include "match/sized/prices.h"

/* A packing in which nobody goes over. */
typedef struct {
    const Option **chosen; /* by item */
    uint32_t open;
    double cost;
} Solution;

/* Improves the solution, to fewer open items or else a lower cost, until the work is spent or the
 * cost is down to `enough`. */
void search_packings(const Packing *packing, const Prices *prices, double work, double enough,
                     Solution *best);

#endif
