/*
 * Minimums and groups of columns, as limits on where the spare seats may lie. One more bidder holds
 * those seats, and values them all alike: in no column more than its minimum leaves, and in each
 * group at least as many as its quota bars, and no more than its minimum leaves.
 */
#ifndef MATCHMC_RESERVES_H
#define MATCHMC_RESERVES_H

#include "match/auction/seats.h"

/* The row of that bidder's lots. */
#define RESERVE_ROW UINT32_MAX

typedef struct Reserves Reserves;

/* The seats must have no idle ones. Where the quotas ask for too much, some go unmet. */
Reserves *reserves_new(Seats *seats, const Quotas *quotas, int64_t spare);
/* After the seats were vacated. */
void reserves_restart(Reserves *reserves);
void reserves_evicted(Reserves *reserves, const Lot *lot, uint32_t lost);
bool reserves_are_placed(const Reserves *reserves);
void reserves_bid(Reserves *reserves, int64_t epsilon, int64_t largest_raise);
/* After a phase that met the quotas: the most that prices gain if a row's seat moves as they allow.
 */
int64_t reserves_slack(const Reserves *reserves);

#endif
