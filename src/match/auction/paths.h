/*
 * Solves a sparse problem by shortest augmenting paths, one row after another. Where ids have only
 * neighbours, as on a map or a calendar, each search stays close by; an auction has to pass every
 * change of price through the whole market.
 */
#ifndef MATCHMC_PATHS_H
#define MATCHMC_PATHS_H

#include "match/auction/auction.h"

bool suits_paths(const ScoreMatrix *matrix);
/*
 * Adds the exact optimum of a listed grid to the matching, with no use of the problem's outside
 * column. False if the searches grow too long, and the auction will be the faster.
 */
bool solve_by_paths(const Transport *problem, bool most_pairs, int row_side, Matching *matching);

#endif
