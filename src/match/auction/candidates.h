/*
 * Each row's short list of its best columns at the current prices.
 *
 * Prices only rise, so what a scan of the row found stays true: no column off the list can offer
 * more than the list's bound. A row is scanned again only when its list falls below that.
 */
#ifndef MATCHMC_CANDIDATES_H
#define MATCHMC_CANDIDATES_H

#include "match/auction/grid.h"
#include "match/search/tree.h"

#define NO_LOT UINT32_MAX

typedef struct {
    int64_t score;
    uint32_t column;
    uint32_t lot; /* the seats that the row holds there; such a candidate is never dropped */
} Candidate;

typedef struct {
    Candidate *items;
    uint32_t count, capacity;
    int64_t bound;
    int64_t depth; /* how far below its best a list of the usual length reaches; 0 if unknown */
} CandidateList;

#define ANY_DEPTH (INT64_MAX / 16)

/* A list that has never been filled. */
#define UNSCANNED (INT64_MAX / 2)

/* A column costs the greater of its own price and the floor. */
typedef struct {
    int64_t *own, floor;
    double *shifted; /* see ShiftedPrices */
} Prices;

static inline int64_t price_of(const Prices *prices, uint32_t column)
{
    return prices->own[column] > prices->floor ? prices->own[column] : prices->floor;
}

static inline ShiftedPrices shifted_prices(const Prices *prices)
{
    return (ShiftedPrices){prices->shifted, (double)prices->floor + ROUNDING_SHIFT};
}

typedef struct {
    int64_t net, score;
    uint32_t index;
} Leader;

typedef struct {
    const Grid *grid;
    const Prices *prices;
    ColumnTree *tree; /* or NULL, and a scan reads the whole row for its peaks */
    ColumnTree *gate; /* with a tree and a floor: keeps it from the boxes below that */
    ShiftedPrices gate_prices;
    int64_t latest_depth;
    double *peaks;
    size_t pitch;
    Leader *tiles, *columns;
    bool *kept; /* by column, during a scan */
} Scanner;

enum { USUAL_CANDIDATES = 16, MOST_CANDIDATES = 256 };

static inline uint32_t batches_of(uint32_t rows)
{
    return (rows + SEARCH_BATCH - 1) / SEARCH_BATCH;
}

/* The dearer a scan, the longer a list is worth keeping. */
uint32_t list_length_for(const Grid *grid);
/* One for each thread. */
Scanner *scanners_new(const Grid *grid, const Prices *prices, uint32_t count);
/* Reads up to SEARCH_BATCH rows together, which is what makes a scan cheap. */
void scanner_prepare(Scanner *scanner, const uint32_t *rows, uint32_t count);
/* Makes room for a refill, which then allocates nothing. */
void list_make_room(const Grid *grid, uint32_t row, uint32_t wanted, CandidateList *list);
/*
 * Refills the list of the row at this place in the batch with up to `wanted` new columns. The best
 * of them is within the tolerance of the new bound.
 */
void scanner_refill(Scanner *scanner, uint32_t place, uint32_t row, uint32_t wanted,
                    int64_t tolerance, CandidateList *list);

#endif
