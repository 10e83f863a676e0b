/*
 * Finds the pairs of a row that score high enough, without reading the rest where it can. With a
 * second matrix, the column's score of the pair must also reach the column's own standard.
 */
#ifndef MATCHMC_FINDER_H
#define MATCHMC_FINDER_H

#include "match/search/tree.h"

/* Gets the pair's score in each matrix, with predict()'s bits. Returns the least still wanted. */
typedef double (*OnPair)(void *context, uint32_t column, const double scores[2]);

typedef struct {
    ScoreMatrix matrices[2]; /* if low-rank, with their columns arranged */
    int count;
    const uint32_t *column_at, *place_of;
    /* By place, and padded: the standards, and the sums below which a score must miss them. */
    double *standards, *least_sums, *no_standards;
    ColumnTree *trees[2];
    uint32_t batch_first, batch_count; /* the rows that the trees are prepared for */
    bool *visited;                     /* by tile, during a search */
    ScoreRow rows[2];
} Finder;

/* For `count` matrices from score_matrices(). No column has a standard yet. */
Finder *finder_new(const ScoreMatrix *matrices, int count);
/* A standard never falls. */
void finder_raise_standard(Finder *finder, uint32_t column, double standard);
/* Of one matrix: leaves the column out of every search, the current one too, until all are shown.
 */
void finder_hide(Finder *finder, uint32_t column);
void finder_show_all(Finder *finder);
/* Reports, in no fixed order, each pair that may be made and scores `least` or more. */
void finder_search(Finder *finder, uint32_t row, double least, OnPair on_pair, void *context);

#endif
