/* Rewards in order of arrival, and their sorting into Pairs. */
#ifndef MATCHMC_LOOSE_ROWS_H
#define MATCHMC_LOOSE_ROWS_H

#include "data/id_codes.h"
#include "data/pairs.h"

typedef struct {
    double weight, spread, row_weight;
} RowDetail;

typedef struct {
    IdTable ids[SIDES]; /* those that are not their own codes, and those that have no row */
    uint32_t count, *codes[SIDES];
    double *means;
    RowDetail *details; /* NULL while every row is one plain observation */
} LooseRows;

Pairs *loose_rows_sorted(const LooseRows *rows);

#endif
