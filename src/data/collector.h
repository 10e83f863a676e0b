/*
 * Collects rewards in any order, and turns them into Pairs. Rows are only appended, and are pooled
 * once most of them are repeats, so memory follows the number of distinct pairs.
 */
#ifndef MATCHMC_COLLECTOR_H
#define MATCHMC_COLLECTOR_H

#include "data/loose_rows.h"

/* All zeros is an empty collector. Every addition must be made in the same scope. */
typedef struct {
    LooseRows rows;
    uint32_t capacity;
    struct RepeatSketch *sketch;
    IdQueue *waiting[SIDES];
    /* Large values are in order already, and so are merged rather than taken apart. */
    const Pairs *merged;
    Scope merged_scope;
} Collector;

/* The summary must be within the limits. */
void collector_add(Collector *collector, const IdKey *worker, const IdKey *job, Summary summary);
void collector_add_pairs(Collector *collector, const Pairs *pairs);
/* What its rows take. */
size_t collector_bytes(const Collector *collector);

/* May be called in any scope. The result lasts until the next addition. */
const Pairs *collector_pairs(Collector *collector);

#endif
