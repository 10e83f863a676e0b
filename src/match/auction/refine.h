/*
 * Carries a solved problem to a finer grid, for scores that span more digits than one grid holds.
 *
 * Subtracting the prices and the rows' profits changes every solution's total alike. What is left
 * is small, or so large that the pair is sure to be unused or full. So the large values are
 * dropped or capped, and the room that this frees takes the scores' next digits.
 */
#ifndef MATCHMC_REFINE_H
#define MATCHMC_REFINE_H

#include "match/auction/auction.h"

typedef struct {
    Grid grid;
    const int64_t *outside_scores;
    /* The true scores times the sign; and for a refined level, by cell, those and the digits left.
     */
    const ScoreMatrix *truth;
    double sign;
    const double *scores, *remainders;
    double granule; /* all true scores are multiples of this; 0 if unknown */
} Level;

/* The largest epsilon at which a phase's result is the exact optimum, or 0 if there is none. */
int64_t exact_epsilon(const Level *level);
/* False if the auction's result turns out to be exact already. */
bool refine(const Level *level, const Auction *auction, Level *finer);

#endif
