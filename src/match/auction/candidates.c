#include "match/auction/candidates.h"

#include <math.h>

#include "base/memory.h"

/* In a row this short, sorting the leaders costs more than scanning again. */
enum { CHEAP_TO_SCAN = 256 };

/* The best few of a stream, best first, ties to the earlier. */
typedef struct {
    Leader *items;
    uint32_t count, most;
    int64_t entry; /* a newcomer must beat this */
} Leaders;

static inline void admit(Leaders *leaders, Leader leader)
{
    uint32_t at = leaders->count < leaders->most ? leaders->count++ : leaders->most - 1;
    for (; at > 0 && leaders->items[at - 1].net < leader.net; at--)
        leaders->items[at] = leaders->items[at - 1];
    leaders->items[at] = leader;
    if (leaders->count == leaders->most)
        leaders->entry = leaders->items[leaders->most - 1].net;
}

Scanner scanner_new(const Grid *grid, const Prices *prices)
{
    size_t pitch = round_up(grid->matrix.columns, TILE) / TILE;
    return (Scanner){grid,
                     prices,
                     NEW(double, pitch *PEAK_BATCH),
                     pitch,
                     NEW(Leader, MOST_CANDIDATES + 1),
                     NEW(Leader, MOST_CANDIDATES + 1),
                     NEW_ZEROED(bool, grid->matrix.columns)};
}

void scanner_prepare(Scanner *scanner, const uint32_t *rows, uint32_t count)
{
    grid_peaks(scanner->grid, rows, count, shifted_prices(scanner->prices), scanner->peaks,
               scanner->pitch);
}

/* Past 2^51 a price is rounded as a double, and the peak must allow for that. */
static inline int64_t peak_bound(double peak)
{
    return (int64_t)(peak > -0x1p50 ? peak : peak * (1 - 0x1p-48));
}

/*
 * Ties go to the first column met, and each row starts at its own place. Otherwise rows that like
 * many columns equally would all list the same few.
 */
static void search_tile(const Scanner *scanner, uint32_t row, uint32_t tile, uint32_t start,
                        Leaders *best)
{
    GridTile screened;
    grid_screen_tile(scanner->grid, row, tile, shifted_prices(scanner->prices), best->entry + 1,
                     &screened);
    uint32_t turn = start % TILE;
    for (uint32_t left = screened.passed >> turn | screened.passed << (TILE - turn) % TILE;
         left != 0; left &= left - 1) {
        uint32_t entry = ((uint32_t)__builtin_ctz(left) + turn) % TILE,
                 column = grid_tile_column(&screened, entry);
        int64_t score = grid_tile_score(&screened, entry),
                net = score - price_of(scanner->prices, column);
        if (net > best->entry && !scanner->kept[column])
            admit(best, (Leader){net, score, column});
    }
}

/* Searches the tiles with the highest peaks, and returns a bound on the rest of the row. */
static int64_t search_best_tiles(const Scanner *scanner, const double *peaks, uint32_t row,
                                 uint32_t length, Leaders *best)
{
    uint32_t tile_count = (length + TILE - 1) / TILE, start = row % length;
    Leaders tiles = {scanner->tiles, 0, best->most, NO_SCORE};
    for (uint32_t step = 0, tile = start / TILE; step < tile_count;
         step++, tile = tile + 1 < tile_count ? tile + 1 : 0)
        if (peak_bound(peaks[tile]) > tiles.entry)
            admit(&tiles, (Leader){peak_bound(peaks[tile]), 0, tile});
    int64_t bound = tiles.entry;
    if (bound != NO_SCORE)
        best->entry = bound - 2 * (int64_t)scanner->grid->peak_margin - 3;
    for (uint32_t i = 0; i < tiles.count && tiles.items[i].net > best->entry; i++)
        search_tile(scanner, row, tiles.items[i].index, start, best);
    return bound;
}

/* Searches every tile that can hold a leader. */
static void search_row(const Scanner *scanner, const double *peaks, uint32_t row, uint32_t length,
                       Leaders *best)
{
    uint32_t tile_count = (length + TILE - 1) / TILE;
    for (uint32_t step = 0; step < tile_count; step++) {
        uint32_t tile = (row % length / TILE + step) % tile_count;
        if (peak_bound(peaks[tile]) > best->entry)
            search_tile(scanner, row, tile, row % length, best);
        check_cancel_at(step);
    }
}

static void mark_kept(Scanner *scanner, const CandidateList *list, bool kept)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (list->items[i].column < scanner->grid->matrix.columns)
            scanner->kept[list->items[i].column] = kept;
}

void scanner_refill(Scanner *scanner, uint32_t place, uint32_t row, uint32_t wanted,
                    int64_t tolerance, CandidateList *list)
{
    const double *peaks = scanner->peaks + place * scanner->pitch;
    uint32_t length = grid_row_length(scanner->grid, row), kept = 0;
    for (uint32_t i = 0; i < list->count; i++)
        if (list->items[i].lot != NO_LOT || list->items[i].column == scanner->grid->matrix.columns)
            list->items[kept++] = list->items[i];
    list->count = kept;
    list->bound = NO_SCORE;
    if (length == 0)
        return;

    /* A short row is listed whole, and never read again. One leader more gives the bound. */
    if (length <= 2 * USUAL_CANDIDATES)
        wanted = length;
    else if (length <= CHEAP_TO_SCAN)
        wanted -= USUAL_CANDIDATES * 5 / 8;
    Leaders best = {scanner->columns, 0, wanted + 1, NO_SCORE};
    mark_kept(scanner, list, true);
    list->bound = search_best_tiles(scanner, peaks, row, length, &best);
    if (list->bound != NO_SCORE &&
        (best.count == 0 || best.items[0].net < list->bound - tolerance)) {
        /* Those peaks were of pairs that are forbidden, held already, or dearer by now. */
        best = (Leaders){scanner->columns, 0, wanted + 1, NO_SCORE};
        search_row(scanner, peaks, row, length, &best);
        list->bound = NO_SCORE;
    }
    mark_kept(scanner, list, false);
    if (best.count > wanted)
        list->bound = GREATER(list->bound, best.items[wanted].net);

    uint32_t found = LESSER(best.count, wanted);
    if (kept + found > list->capacity) {
        list->capacity = kept + kept / 2 + wanted;
        list->items = RESIZE(Candidate, list->items, list->capacity);
    }
    for (uint32_t i = 0; i < found; i++)
        list->items[list->count++] = (Candidate){best.items[i].score, best.items[i].index, NO_LOT};
}
