/* Two ways to find a row's best columns, other than those that the scanner marks as kept. */
#ifndef MATCHMC_SCANS_H
#define MATCHMC_SCANS_H

#include "base/memory.h"
#include "match/auction/candidates.h"

/* The best few of a stream, best first. */
typedef struct {
    Leader *items;
    uint32_t count, most;
    int64_t entry; /* a newcomer must beat this */
} Leaders;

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
