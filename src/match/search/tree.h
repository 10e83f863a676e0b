/*
 * Finds the tiles of a low-rank matrix in which a row's sum, or its curve's score, less the price
 * may reach a given level, the most promising first. Prices may rise between searches, but never
 * fall.
 *
 * Which other tiles are visited too, and in what order, varies with the CPU and with earlier
 * searches. A result must not depend on it.
 */
#ifndef MATCHMC_TREE_H
#define MATCHMC_TREE_H

#include "match/search/rough.h"

typedef struct {
    Matrix rows;
    Boxes boxes;
    Rough *rough;
    const double *batch[SEARCH_BATCH];
    double rounding;           /* what it may hide of a bound */
    bool is_rough;             /* this batch */
    double credit, rough_cost; /* what boxes may yet lose, in visits; what a rough row costs */
} ColumnTree;

/* It is of use once the columns are arranged. The matrix must have rows and columns. */
ColumnTree *tree_new(const ScoreMatrix *matrix, Curve curve, ShiftedPrices prices);
/* Announces up to SEARCH_BATCH rows that will be searched next. */
void tree_prepare(ColumnTree *tree, const uint32_t *rows, uint32_t count, ShiftedPrices prices);

typedef struct TileQuery {
    ShiftedPrices prices;
    double least; /* `visit` may raise it */
    void (*visit)(struct TileQuery *query, uint32_t tile);
    /* Optional: a second matrix on the same columns, whose sum must reach its own price. */
    ColumnTree *gate;
    ShiftedPrices gate_prices;
} TileQuery;

/* For the row at this place in the batch, of the gate's too. */
void tree_search(ColumnTree *tree, uint32_t place, TileQuery *query);

#endif
