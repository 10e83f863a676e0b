#include "match/auction/candidates.h"

#include "base/memory.h"
#include "match/auction/scans.h"

/* In a row this short, sorting the leaders costs more than scanning again. */
enum { CHEAP_TO_SCAN = 256 };

static ShiftedPrices least_sums(const Grid *grid)
{
    return (ShiftedPrices){by_column(&grid->matrix, NO_SUM),
                           least_sum(&grid->matrix.tiles, grid->floor.units - grid->rounding)};
}

uint32_t list_length_for(const Grid *grid)
{
    const double columns_a_candidate = 700, longest = 3 * USUAL_CANDIDATES;
    if (!grid->matrix.low_rank ||
        (grid->matrix.tiles.scale.link == LINK_IDENTITY && tree_suits(grid)))
        return USUAL_CANDIDATES;
    return (uint32_t)clamp(grid->matrix.columns / columns_a_candidate, USUAL_CANDIDATES, longest);
}

static Scanner scanner_new(const Grid *grid, const Prices *prices)
{
    size_t pitch = round_up(grid->matrix.columns, TILE) / TILE;
    ColumnTree *tree =
        tree_suits(grid) ? tree_new(&grid->matrix, grid->curve, shifted_prices(prices)) : NULL;
    ShiftedPrices least = tree && grid->floor.truth ? least_sums(grid) : (ShiftedPrices){0};
    return (Scanner){.grid = grid,
                     .gate = least.prices ? tree_new(&grid->matrix, NO_CURVE, least) : NULL,
                     .gate_prices = least,
                     .prices = prices,
                     .tree = tree,
                     .latest_depth = ANY_DEPTH,
                     .peaks = tree ? NULL : NEW(double, pitch *SEARCH_BATCH),
                     .pitch = pitch,
                     .tiles = NEW(Leader, MOST_CANDIDATES + 1),
                     .columns = NEW(Leader, MOST_CANDIDATES + 1),
                     .kept = NEW_ZEROED(bool, grid->matrix.columns)};
}

Scanner *scanners_new(const Grid *grid, const Prices *prices, uint32_t count)
{
    Scanner *scanners = NEW(Scanner, count);
    for (uint32_t at = 0; at < count; at++)
        scanners[at] = scanner_new(grid, prices);
    return scanners;
}

void scanner_prepare(Scanner *scanner, const uint32_t *rows, uint32_t count)
{
    ShiftedPrices prices = shifted_prices(scanner->prices);
    if (scanner->gate)
        tree_prepare(scanner->gate, rows, count, scanner->gate_prices);
    if (scanner->tree)
        tree_prepare(scanner->tree, rows, count, prices);
    else
        grid_peaks(scanner->grid, rows, count, prices, scanner->peaks, scanner->pitch);
}

static void mark_kept(Scanner *scanner, const CandidateList *list, bool kept)
{
    for (uint32_t i = 0; i < list->count; i++)
        if (list->items[i].column < scanner->grid->matrix.columns)
            scanner->kept[list->items[i].column] = kept;
}

/* A short row is listed whole, and never read again. */
static uint32_t columns_to_list(uint32_t length, uint32_t wanted)
{
    if (length <= 2 * USUAL_CANDIDATES)
        return length;
    return length <= CHEAP_TO_SCAN && wanted >= USUAL_CANDIDATES ? wanted - USUAL_CANDIDATES * 5 / 8
                                                                 : wanted;
}

static inline bool stays_listed(const Grid *grid, const Candidate *item)
{
    return item->lot != NO_LOT || item->column == grid->matrix.columns;
}

void list_make_room(const Grid *grid, uint32_t row, uint32_t wanted, CandidateList *list)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < list->count; i++)
        kept += stays_listed(grid, &list->items[i]);
    wanted = columns_to_list(grid_row_length(grid, row), wanted);
    if (kept + wanted > list->capacity) {
        list->capacity = kept + kept / 2 + wanted;
        list->items = RESIZE(Candidate, list->items, list->capacity);
    }
}

void scanner_refill(Scanner *scanner, uint32_t place, uint32_t row, uint32_t wanted,
                    int64_t tolerance, CandidateList *list)
{
    uint32_t length = grid_row_length(scanner->grid, row), kept = 0;
    list_make_room(scanner->grid, row, wanted, list);
    for (uint32_t i = 0; i < list->count; i++)
        if (stays_listed(scanner->grid, &list->items[i]))
            list->items[kept++] = list->items[i];
    list->count = kept;
    list->bound = NO_SCORE;
    if (length == 0)
        return;

    wanted = columns_to_list(length, wanted);
    /* One leader more gives the bound. */
    Leaders best = {scanner->columns, 0, wanted + 1, row % scanner->grid->matrix.columns, NO_SCORE};
    mark_kept(scanner, list, true);
    list->bound = scanner->tree ? scan_by_tree(scanner, place, row, &list->depth, &best)
                                : scan_by_peaks(scanner, place, row, tolerance, &best);
    mark_kept(scanner, list, false);
    if (best.count > wanted)
        list->bound = GREATER(list->bound, best.items[wanted].net);

    uint32_t found = LESSER(best.count, wanted);
    for (uint32_t i = 0; i < found; i++)
        list->items[list->count++] = (Candidate){best.items[i].score, best.items[i].index, NO_LOT};
}
