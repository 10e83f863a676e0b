/*
 * Collects rewards in any order, and turns them into Pairs. Rows are only appended, and are pooled
 * once most of them are repeats, so memory follows the number of distinct pairs.
 */
#ifndef MATCHMC_COLLECTOR_H
#define MATCHMC_COLLECTOR_H

#include "data/id_codes.h"
#include "data/pairs.h"

typedef struct {
    uint32_t code[SIDES];
    double mean;
} CollectedRow;

typedef struct {
    double weight, spread;
} CollectedDetail;

/* All zeros is an empty collector. Every addition must be made in the same scope. */
typedef struct {
    IdTable ids[SIDES]; /* those that are not their own codes, and those that have no row */
    CollectedRow *rows;
    CollectedDetail *details; /* NULL while every row is one plain observation */
    uint32_t count, capacity;
} Collector;

/* The summary must be within the limits. */
void collector_add(Collector *collector, const IdKey *worker, const IdKey *job, Summary summary);
void collector_add_pairs(Collector *collector, const Pairs *pairs);
/* The collector stays as it is. */
Pairs *collector_pairs(const Collector *collector);

#endif
