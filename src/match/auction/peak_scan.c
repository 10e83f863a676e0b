/* Reads the whole row for each tile's peak, and then searches the tiles with the highest. */
#include "match/auction/scans.h"

/* Past 2^51 a price is rounded as a double, and the peak must allow for that. */
static inline int64_t peak_bound(double peak)
{
    return (int64_t)(peak > -0x1p50 ? peak : peak * (1 - 0x1p-48));
}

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
    Leaders tiles = {scanner->tiles, 0, best->most, start / TILE, NO_SCORE};
    for (uint32_t step = 0, tile = start / TILE; step < tile_count;
         step++, tile = tile + 1 < tile_count ? tile + 1 : 0)
        if (peak_bound(peaks[tile]) > tiles.entry)
            admit(&tiles, (Leader){peak_bound(peaks[tile]), 0, tile});
    int64_t bound = tiles.entry;
    if (bound != NO_SCORE)
        best->entry = bound - 3;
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

int64_t scan_by_peaks(const Scanner *scanner, uint32_t place, uint32_t row, int64_t tolerance,
                      Leaders *best)
{
    const double *peaks = scanner->peaks + place * scanner->pitch;
    uint32_t length = grid_row_length(scanner->grid, row);
    int64_t bound = search_best_tiles(scanner, peaks, row, length, best);
    if (bound == NO_SCORE || (best->count > 0 && best->items[0].net >= bound - tolerance))
        return bound;
    /* Those peaks were of pairs that are forbidden, held already, or dearer by now. */
    *best = (Leaders){best->items, 0, best->most, best->start, NO_SCORE};
    search_row(scanner, peaks, row, length, best);
    return NO_SCORE;
}
