/* The auction's schedule: its opening prices, and the epsilon of each phase. */
#ifndef MATCHMC_SCALING_H
#define MATCHMC_SCALING_H

#include "match/auction/auction.h"

/* Each phase's epsilon is this many times smaller than the last. */
enum { NARROWING = 8 };

/* Runs a first phase, with as small an epsilon as is cheap, but no smaller than `finest`. */
void auction_open(Auction *auction, int64_t finest);
/* Runs a further phase with a smaller epsilon, but no smaller than `finest`. */
void auction_narrow(Auction *auction, int64_t finest);

#endif
