/*
 * An auction with epsilon scaling for the transportation problem: place all of every row's supply
 * in the columns, for the highest total of whole-number scores.
 *
 * After a phase, no seat that a row holds is worth more than 2 epsilon less to it, at the prices,
 * than one it could still take; and a column with a spare seat has the lowest price there is.
 */
#ifndef MATCHMC_AUCTION_H
#define MATCHMC_AUCTION_H

#include "match/auction/reserves.h"

/* Without quotas it must have a solution, or the auction would not end. */
typedef struct {
    const Grid *grid;
    const uint32_t *supply, *capacity; /* by row, and by column */
    uint32_t pair_capacity;
    /* One more column stands for staying unmatched; a row may use it any number of times. */
    int64_t outside_capacity;
    const int64_t *outside_scores; /* by row; NO_SCORE bars the row from it */
    const Quotas *quotas;          /* the columns', or NULL; with them, the auction may give up */
} Transport;

typedef struct {
    CandidateList list;
    uint32_t unplaced;
    bool waiting; /* in the queue, or for a scan */
} Bidder;

typedef struct {
    Transport problem;
    Seats seats;
    Reserves *reserves; /* with quotas, in place of idle seats */
    Scanner *scanners;  /* by thread */
    /* So many rows are scanned together, at the same prices; more, while their lists prove useful.
     */
    uint32_t wave, widest_wave, *waiting_rows;
    Bidder *bidders;
    uint32_t list_length;
    uint32_t *queue, queue_head, queue_length;
    int64_t demand, range, epsilon, largest_raise;
    bool single_seats; /* every supply is 1, and there are no reserves */
    bool many_ties, gave_up;
    double patience;    /* the work that is left before it does */
    double bids, scans; /* of the latest phase */
} Auction;

Auction *auction_new(const Transport *problem);
/* Places every row anew, from the current prices. False if the work allowed runs out first. */
bool auction_run_phase(Auction *auction, int64_t epsilon, double work_per_row);
/* After a phase: the worst that the row holds, at the prices. */
int64_t auction_profit(const Auction *auction, uint32_t row);

#endif
