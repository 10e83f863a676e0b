/*
 * Searches a ColumnTree. The leaders are the exact best by a total order, and so the same whichever
 * tiles the tree visits on this CPU.
 */
#include "match/auction/scans.h"

#include "base/random.h"

enum { FEWEST_COLUMNS = 256, TILES_A_TIED_TILE = 16, SAMPLED_ROWS = 8 };
static const double MOST_CLIPPED = 0.04;

static bool is_one_point(const Tiles *tiles, size_t tile)
{
    for (size_t k = tiles->scale.link == LINK_IDENTITY; k <= tiles->rank; k++) {
        const double *numbers = tiles->tiles + tile_offset(tiles, tile * TILE, k);
        for (int i = 1; i < TILE; i++)
            if (numbers[i] != numbers[0])
                return false;
    }
    return true;
}

/* A tree bounds the formula alone, which is too high wherever the clip cuts it. */
static double clipped_share(const Grid *grid)
{
    const ScoreMatrix *matrix = &grid->matrix;
    const Tiles *tiles = &matrix->tiles;
    double scores[TILE], clipped = 0;
    for (uint32_t tile = 0; (grid->lifts || grid->cuts) && tile < tiles->tile_count; tile++) {
        for (uint64_t at = 0; at < SAMPLED_ROWS; at++) {
            kernels()->score_tiles(
                tiles,
                matrix_row(matrix->row_values,
                           mix_bits(at + SAMPLED_ROWS * (uint64_t)tile) % matrix->rows),
                tile, 1, scores);
            for (uint32_t i = 0; i < LESSER((uint32_t)TILE, matrix->columns - tile * TILE); i++)
                clipped += (grid->cuts && scores[i] >= tiles->upper) +
                           (grid->lifts && scores[i] <= tiles->lower);
        }
        check_cancel();
    }
    return clipped / SAMPLED_ROWS / matrix->columns;
}

/* A bound allows for rounding, and so cannot rule out a tie. Clips and like columns make many. */
bool tree_suits(const Grid *grid)
{
    const Tiles *tiles = &grid->matrix.tiles;
    if (!grid->arranged || grid->matrix.columns < FEWEST_COLUMNS ||
        tiles->scale.link != grid->curve.scale.link || clipped_share(grid) > MOST_CLIPPED)
        return false;
    uint32_t tied = 0;
    for (uint32_t tile = 0; tile < tiles->tile_count; tile++) {
        tied += is_one_point(tiles, tile);
        check_cancel_at(tile);
    }
    return tied <= tiles->tile_count / TILES_A_TIED_TILE;
}

typedef struct {
    TileQuery query; /* first, so that a visit can find the rest */
    const Scanner *scanner;
    const double *row;
    Leaders *best;
    uint32_t row_number;
    int64_t depth, least;
    double threshold;
} TreeScan;

static inline void offer(TreeScan *scan, int64_t score, uint32_t column)
{
    Leaders *best = scan->best;
    Leader leader = {score - price_of(scan->scanner->prices, column), score, column};
    if (leader.net < scan->least || scan->scanner->kept[column] ||
        (best->count == best->most && !outranks(best, leader, best->items[best->most - 1])))
        return;
    admit(best, leader);
    scan->least = GREATER(scan->least, best->entry);
    if (scan->depth < ANY_DEPTH)
        scan->least = GREATER(scan->least, best->items[0].net - scan->depth);
}

/* The tree's sums are not rounded, and its prices are shifted. */
static inline void pass_on_least(TreeScan *scan)
{
    scan->threshold = grid_threshold(scan->least);
    scan->query.least = scan->threshold - 1 - ROUNDING_SHIFT;
}

static void visit_tile(TileQuery *query, uint32_t tile)
{
    TreeScan *scan = (TreeScan *)query;
    const ColumnTree *tree = scan->scanner->tree;
    const Tiles *tiles = &scan->scanner->grid->matrix.tiles;
    double scores[TILE], threshold = scan->threshold;
    uint32_t passed =
        tree->boxes.kernels->screen_tile(tiles, scan->row, tile, query->prices, threshold, scores);
    if (passed != 0 && query->gate)
        passed = above_floor(scan->scanner->grid, scan->row_number, tile, scores, passed);
    if (passed == 0)
        return;
    for (; passed != 0; passed &= passed - 1) {
        uint32_t entry = (uint32_t)__builtin_ctz(passed);
        offer(scan, (int64_t)grid_round(scores[entry]), tile * TILE + entry);
    }
    pass_on_least(scan);
}

/* Their own scores count, so the formula's are passed over as kept. */
static void offer_exceptions(TreeScan *scan, PatternRow listed)
{
    const Grid *grid = scan->scanner->grid;
    for (uint32_t at = 0; at < listed.count; at++) {
        double score = numbers_at(&grid->matrix.listed_scores, listed.first + at);
        if (isfinite(score))
            offer(scan, (int64_t)grid_round(score * grid->scale), listed.columns[at]);
        scan->scanner->kept[listed.columns[at]] = true;
        check_cancel_at(at);
    }
}

/* The depth that would have found about as many as there is room for. */
static int64_t next_depth(const TreeScan *scan)
{
    const Leaders *best = scan->best;
    int64_t found = best->count > 0 ? best->items[0].net - best->items[best->count - 1].net : 0;
    int64_t depth = best->count == best->most      ? found + found / 8
                    : 2 * best->count > best->most ? scan->depth + scan->depth / 4
                                                   : 2 * scan->depth;
    return LESSER(depth + 1, ANY_DEPTH);
}

/* By the tree, or else every tile. */
static void search_row(TreeScan *scan, uint32_t place, bool by_tree)
{
    const Scanner *scanner = scan->scanner;
    PatternRow listed = pattern_row(&scanner->grid->matrix.listed, scan->row_number);
    scan->least = scan->best->entry = NO_SCORE;
    scan->best->count = 0;
    offer_exceptions(scan, listed);
    pass_on_least(scan);
    if (by_tree)
        tree_search(scanner->tree, place, &scan->query);
    for (uint32_t tile = 0; !by_tree && tile < scanner->grid->matrix.tiles.tile_count; tile++) {
        visit_tile(&scan->query, tile);
        check_cancel_at((size_t)tile * 16 + 15);
    }
    for (uint32_t at = 0; at < listed.count; at++)
        scanner->kept[listed.columns[at]] = false;
}

int64_t scan_by_tree(Scanner *scanner, uint32_t place, uint32_t row, int64_t *depth, Leaders *best)
{
    const ScoreMatrix *matrix = &scanner->grid->matrix;
    TreeScan scan = {.query = {.prices = shifted_prices(scanner->prices),
                               .visit = visit_tile,
                               .gate = scanner->gate,
                               .gate_prices = scanner->gate_prices},
                     .scanner = scanner,
                     .row = matrix_row(matrix->row_values, row),
                     .best = best,
                     .row_number = row,
                     .depth = *depth > 0 ? *depth : scanner->latest_depth};
    search_row(&scan, place, true);
    /* The tree does not see a score that the clip lifts. */
    if (scanner->grid->lifts &&
        matrix->tiles.lower - (double)scanner->prices->floor + 1 >= scan.threshold)
        search_row(&scan, place, false);
    while (best->count > 0 && best->items[best->count - 1].net < scan.least)
        best->count--;
    *depth = scanner->latest_depth = next_depth(&scan);
    return scan.least == NO_SCORE ? NO_SCORE : scan.least - 1;
}
