/* Two ways to find a row's best columns, other than those that the scanner marks as kept. */
#ifndef MATCHMC_SCANS_H
#define MATCHMC_SCANS_H

#include "base/memory.h"
#include "match/auction/candidates.h"

/* The best few of a stream, best first. Of equals, the first from `start` on and around is best. */
typedef struct {
    Leader *items;
    uint32_t count, most, start;
    int64_t entry; /* once it is full, the last one's net */
} Leaders;

static inline bool outranks(const Leaders *leaders, Leader first, Leader second)
{
    return first.net > second.net || (first.net == second.net &&
                                      first.index - leaders->start < second.index - leaders->start);
}

/* If there is no room, the last gives way. */
static inline void admit(Leaders *leaders, Leader leader)
{
    uint32_t at = leaders->count < leaders->most ? leaders->count++ : leaders->most - 1;
    for (; at > 0 && outranks(leaders, leader, leaders->items[at - 1]); at--)
        leaders->items[at] = leaders->items[at - 1];
    leaders->items[at] = leader;
    if (leaders->count == leaders->most)
        leaders->entry = leaders->items[leaders->most - 1].net;
}

/*
 * Both return a bound on the columns that they left out for any reason but lack of room. Among
 * ties, each row starts at a column of its own; else rows that like many equally would list the
 * same few.
 */

/* For any grid. The best leader is within the tolerance of the bound. */
int64_t scan_by_peaks(const Scanner *scanner, uint32_t place, uint32_t row, int64_t tolerance,
                      Leaders *best);

bool tree_suits(const Grid *grid);
/* Looks no further than `depth` below the best, and sets that for the row's next scan. */
int64_t scan_by_tree(Scanner *scanner, uint32_t place, uint32_t row, int64_t *depth, Leaders *best);

#endif
