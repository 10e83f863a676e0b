/* A market as the auction's rows and columns. */
#ifndef MATCHMC_PROBLEM_H
#define MATCHMC_PROBLEM_H

#include "match/auction/auction.h"
#include "match/optimal.h"

typedef struct {
    const ScoreMatrix *matrix;
    Grid grid;
    Transport transport; /* less its grid and its outside column */
    int64_t demand;
    Lookup rewards;
    int row_side;
    const uint32_t *row_at, *column_at; /* their indices in the market, if they are arranged */
} Problem;

#define AUCTION_TOLERANCE 5e-10

/* What the tolerance is relative to. A model's own rounding follows its sizes. */
double size_of_matching(const Lookup *rewards, Matching matching);

int64_t total_of(const uint32_t *seats, uint32_t count);
/* A side with single seats bids fastest. */
int bidding_side(const Market *market);
/* The market must have workers and jobs, each with a seat. */
Problem problem_of(const Market *market, Scores rewards, OptimalOptions options, int row_side);
/*
 * For rows of one seat: bars every pair below the best that the worst of so many matches can be.
 * The scores are then negated if they were to be minimized.
 */
void problem_raise_floor(Problem *problem, bool minimize, int64_t matches);
/* The market's numbers, in the order of the rows or columns. Either array may be NULL. */
const uint32_t *in_order(const uint32_t *numbers, const uint32_t *order, uint32_t count);
/* The same score of staying unmatched for every row. */
const int64_t *outside_scores_of(const Problem *problem, int64_t score);
/* Unsorted. */
Matching matching_of(const Problem *problem, const Auction *auction);
/* Each row's best few pairs that it does not hold. */
Matching runners_up_of(const Problem *problem, const Auction *auction);

#endif
