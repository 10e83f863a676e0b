/*
 * Who holds each column's seats in the auction, and at what bid.
 *
 * A seat is vacant, held by a row, or idle. As many seats as the rows will not need are to end up
 * idle: they act as one more bidder, who values every column at 0 and whose bid is the floor of all
 * prices. That is what keeps a column with spare seats from being dearer than any other.
 */
#ifndef MATCHMC_SEATS_H
#define MATCHMC_SEATS_H

#include "base/heap.h"
#include "match/auction/candidates.h"

/* The seats that one row holds in one column. Its bid is the key of its heap node. */
typedef struct {
    uint32_t row, column;
    uint32_t slot; /* in the row's list; or the next free lot */
    uint32_t quantity;
} Lot;

typedef struct {
    int64_t capacity, vacant, idle;
    uint32_t holders; /* a heap of lots */
    bool offered;     /* it is in the idle bidder's heap */
} Column;

/* Called for each loss, before an emptied lot is freed. */
typedef void (*OnEviction)(void *context, const Lot *lot, uint32_t lost);

typedef struct {
    Column *columns;
    uint32_t column_count;
    Prices prices;
    Lot *lots;
    HeapNode *bids;
    uint32_t lot_count, lot_capacity, free_lot;
    int64_t unplaced_idle, highest_price;
    HeapNode *offers; /* by column: at most what its cheapest seat that is not idle costs */
    uint32_t cheapest_offer;
    OnEviction on_eviction;
    void *context;
} Seats;

/* The last column is the outside option. `demand` is how many seats the rows will take. */
Seats seats_new(const uint32_t *capacity, uint32_t columns, int64_t outside_capacity,
                int64_t demand);
/* Of new seats: leaves the spare ones to be bid for like any others, and returns how many. */
int64_t seats_give_up_idle(Seats *seats);
void seats_set_price(Seats *seats, uint32_t column, int64_t price);
/* Vacates every seat that a row holds. Prices and idle seats stay. */
void seats_vacate(Seats *seats);
/* Gives the row `quantity` more seats, and all its seats there this bid. The lowest bids give way.
 */
void seats_take(Seats *seats, uint32_t row, Candidate *candidate, uint32_t slot, uint32_t quantity,
                int64_t bid);
/* What a seat in the column costs, other than those of this lot, which may be NO_LOT. */
int64_t seats_price_beside(const Seats *seats, uint32_t column, uint32_t lot);
/* Raises a lot's bid, and with it the price of a full column. */
void seats_raise_bid(Seats *seats, uint32_t lot, int64_t raise);
/* Makes the cheapest seats idle until enough are. */
void seats_place_idle(Seats *seats);

#endif
