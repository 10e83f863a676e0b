/*
 * Puts ids with like factors side by side, in the order of a k-d tree: each aligned run of 2^k ids
 * is a cell. A tile is then a small box, and every eighth id a well spread sample.
 */
#ifndef MATCHMC_ARRANGE_H
#define MATCHMC_ARRANGE_H

#include "match/score_matrix.h"

/* An id's level is its score with the average partner. Where prices make up for it, it is moot. */
typedef enum { BY_LEVEL_AND_TASTE, BY_TASTE } Likeness;

/* The columns of `count` (1 or 2) low-rank matrices of one shape, by the factors of all. */
uint32_t *column_order(const ScoreMatrix *matrices, int count, Likeness likeness);
uint32_t *row_order(const ScoreMatrix *matrix, Likeness likeness);
/* Row i of the result is row rows[i] of this low-rank matrix, or row i if NULL; and so for columns.
 */
ScoreMatrix arranged_matrix(const ScoreMatrix *matrix, const uint32_t *rows,
                            const uint32_t *columns);

#endif
