/* Ends a bidding war along a long chain of rows in one step. */
#ifndef MATCHMC_SHORTCUT_H
#define MATCHMC_SHORTCUT_H

#include "match/auction/auction.h"

/* Every row must have a single seat, and every unplaced row be in the queue. */
void raise_along_shortest_paths(Auction *auction);

#endif
