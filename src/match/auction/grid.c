#include "match/auction/grid.h"

#include <math.h>

#include "base/memory.h"

/* Whole doubles are exact to 2^53, and ROUNDING_SHIFT works below 2^51. */
enum { MOST_BITS = 49, PRICE_BITS = 57, LARGEST_EXPONENT = 1000 };
static const double SUM_SLACK = 0.5, LARGEST_CURVED_SUM = 280;

static int bits_for_chain(double rows)
{
    return LESSER(MOST_BITS, PRICE_BITS - (ilogb(rows + 2) + 1));
}

int grid_bits(const ScoreMatrix *matrix)
{
    return bits_for_chain(LESSER(matrix->rows, matrix->columns));
}

/* On a shortest chain of n rows, none may take a later one's column: n^2 / 2 pairs are barred. */
static int low_rank_bits(const ScoreMatrix *matrix, double barred)
{
    for (uint32_t cell = 0; cell < pattern_cells(&matrix->listed); cell++) {
        barred += !isfinite(numbers_at(&matrix->listed_scores, cell));
        check_cancel_at(cell);
    }
    return GREATER(grid_bits(matrix), bits_for_chain(sqrt(2 * barred) + 2));
}

static void set_scale(Grid *grid, double largest, double sign)
{
    grid->exponent = grid->bits - 1 - (largest > 0 ? ilogb(largest) : 0);
    grid->exponent = LESSER(grid->exponent, LARGEST_EXPONENT);
    grid->scale = ldexp(sign, grid->exponent);
}

static void set_range(Grid *grid, double lowest, double highest)
{
    grid->lowest = (int64_t)floor(fmin(lowest * grid->scale, highest * grid->scale));
    grid->highest = (int64_t)ceil(fmax(lowest * grid->scale, highest * grid->scale));
}

static bool all_whole(const Numbers *numbers, uint32_t count)
{
    for (uint32_t i = 0; numbers->form != NUMBERS_INT16 && i < count; i++) {
        double score = numbers_at(numbers, i);
        if (fabs(score) < 0x1p52 && score != (double)(int64_t)score)
            return false;
        check_cancel_at(i);
    }
    return true;
}

typedef struct {
    double low, high;
} Interval;

static inline void widen(Interval *interval, double value)
{
    interval->low = LESSER(interval->low, value);
    interval->high = GREATER(interval->high, value);
}

static double reach_of(Interval interval)
{
    return fmax(fabs(interval.low), fabs(interval.high));
}

/* The range of the rows' k-th number, and of the columns'. */
static void number_ranges(const ScoreMatrix *matrix, size_t k, Interval *rows, Interval *columns)
{
    *rows = *columns = (Interval){INFINITY, -INFINITY};
    for (size_t i = 0; i < matrix->rows; i++) {
        widen(rows, number_of(matrix, true, i, k));
        check_cancel_at(i);
    }
    for (size_t j = 0; j < matrix->columns; j++) {
        widen(columns, number_of(matrix, false, j, k));
        check_cancel_at(j);
    }
}

/* Copies the factors in grid units. Whole effects keep a matrix of rank 0 exactly additive. */
static void scale_factors(Grid *grid, const ScoreMatrix *matrix, const double *column_reach)
{
    const Tiles *source = &matrix->tiles;
    size_t width = source->rank + 1;
    double *tiles = allocate_aligned(source->tile_count * width * TILE, sizeof(double));
    Matrix rows = grid->matrix.row_values = matrix_new(matrix->rows, width);
    for (size_t k = 0; k < width; k++) {
        /* Moving each factor's size to the rows keeps both halves of a product in range. */
        double size =
            column_reach[k] > 0 ? ldexp(1, GREATER(ilogb(column_reach[k]), -LARGEST_EXPONENT)) : 0;
        double inverse = size > 0 ? 1 / size : 0;
        for (size_t i = 0; i < matrix->rows; i++) {
            double value = matrix_row(matrix->row_values, i)[k];
            matrix_row(rows, i)[k] =
                k == 0 ? grid_round(value * grid->scale) : value * size * grid->scale;
            check_cancel_at(i);
        }
        for (size_t j = 0; j < matrix->columns; j++) {
            size_t at = tile_offset(source, j, k);
            tiles[at] =
                k == 0 ? grid_round(source->tiles[at] * grid->scale) : source->tiles[at] * inverse;
            check_cancel_at(j);
        }
    }
    grid->matrix.tiles.tiles = tiles;
}

/* The range of the sums before any link, from each number's range. Returns the terms' total size.
 */
static double sum_range(const ScoreMatrix *matrix, Interval *sum, double *column_reach)
{
    double largest = 0;
    Interval rows, columns;
    *sum = (Interval){0, 0};
    for (size_t k = 0; k <= matrix->tiles.rank; k++) {
        number_ranges(matrix, k, &rows, &columns);
        Interval term = {rows.low + columns.low, rows.high + columns.high};
        if (k > 0) {
            term = (Interval){rows.low * columns.low, rows.low * columns.low};
            widen(&term, rows.low * columns.high);
            widen(&term, rows.high * columns.low);
            widen(&term, rows.high * columns.high);
        }
        *sum = (Interval){sum->low + term.low, sum->high + term.high};
        largest += k > 0 ? reach_of(term) : reach_of(rows) + reach_of(columns);
        column_reach[k] = reach_of(columns);
    }
    return largest;
}

static Interval with_listed_scores(const ScoreMatrix *matrix, Interval range)
{
    for (uint32_t cell = 0; cell < pattern_cells(&matrix->listed); cell++) {
        double score = numbers_at(&matrix->listed_scores, cell);
        if (isfinite(score))
            widen(&range, score);
        check_cancel_at(cell);
    }
    return range;
}

/*
 * A bound on the link's scores that is at most SUM_SLACK too high. Under a link, the bound from the
 * numbers' ranges would waste most of the grid's digits. Only rows that might set a record are
 * computed.
 */
static double highest_sum(const ScoreMatrix *matrix, const double *column_reach)
{
    Tiles sums = plain_sums(&matrix->tiles);
    double *scores = NEW(double, (size_t)sums.tile_count *TILE), record = -INFINITY;
    for (uint32_t i = 0; i < matrix->rows; i++) {
        const double *row = matrix_row(matrix->row_values, i);
        double size = 0;
        for (size_t k = 0; k <= sums.rank; k++)
            size += (k > 0 ? fabs(row[k]) : 1) * column_reach[k];
        check_cancel();
        if (matrix->tiles.turn * row[0] + size + (fabs(row[0]) + size) * 0x1p-40 <=
            record + SUM_SLACK)
            continue;
        kernels()->score_tiles(&sums, row, 0, sums.tile_count, scores);
        for (uint32_t j = 0; j < matrix->columns; j++)
            record = GREATER(record, matrix->tiles.turn * scores[j]);
    }
    release(scores);
    return record + SUM_SLACK;
}

/* The factors stay as they are, and the kernels scale each mean, which is exact. */
static void fit_linked(Grid *grid, const ScoreMatrix *matrix, double sign)
{
    const Tiles *tiles = &matrix->tiles;
    double *column_reach = NEW(double, tiles->rank + 1);
    Interval sum;
    double size = sum_range(matrix, &sum, column_reach), highest = INFINITY;
    /* Only the exponential has no end of its own, and the sums may run toward either. */
    double far = 1;
    if (tiles->scale.link == LINK_LOG) {
        highest = highest_sum(matrix, column_reach);
        far = link_mean(LINK_LOG, highest) * (1 + 0x1p-40);
    }
    double ends[] = {tiles->scale.origin, far * tiles->scale.unit + tiles->scale.origin};
    Interval means = {clamp(fmin(ends[0], ends[1]), tiles->lower, tiles->upper),
                      clamp(fmax(ends[0], ends[1]), tiles->lower, tiles->upper)};
    Interval range = with_listed_scores(matrix, means);
    set_scale(grid, fmax(reach_of(range), fabs(tiles->scale.origin)), sign);
    set_range(grid, range.low, range.high);
    grid->matrix.tiles.scale.unit *= grid->scale;
    grid->matrix.tiles.scale.origin *= grid->scale;
    grid->matrix.tiles.lower = (sign > 0 ? means.low : means.high) * grid->scale;
    grid->matrix.tiles.upper = (sign > 0 ? means.high : means.low) * grid->scale;
    Curve curve = {grid->matrix.tiles.scale, tiles->turn, highest};
    bool low = means.low > fmin(ends[0], ends[1]), high = means.high < fmax(ends[0], ends[1]);
    grid->lifts = sign > 0 ? low : high;
    grid->cuts = sign > 0 ? high : low;
    if (size < LARGEST_CURVED_SUM && curve_reach(&curve) > 1)
        grid->curve = curve;
}

static void fit_low_rank(Grid *grid, const ScoreMatrix *matrix, double sign)
{
    const Tiles *tiles = &matrix->tiles;
    double *column_reach = NEW(double, tiles->rank + 1);
    Interval sum;
    double largest = sum_range(matrix, &sum, column_reach);
    Interval range =
        with_listed_scores(matrix, (Interval){clamp(sum.low, tiles->lower, tiles->upper),
                                              clamp(sum.high, tiles->lower, tiles->upper)});
    set_scale(grid, fmax(largest, reach_of(range)), sign);
    set_range(grid, range.low, range.high);
    scale_factors(grid, matrix, column_reach);
    /* A bound that no score reaches is dropped, so that it cannot overflow. */
    double lower =
        tiles->lower > sum.low ? grid_round(tiles->lower * grid->scale) : -INFINITY * sign;
    double upper =
        tiles->upper < sum.high ? grid_round(tiles->upper * grid->scale) : INFINITY * sign;
    grid->matrix.tiles.lower = sign > 0 ? lower : upper;
    grid->matrix.tiles.upper = sign > 0 ? upper : lower;
    grid->lifts = isfinite(grid->matrix.tiles.lower);
    grid->cuts = isfinite(grid->matrix.tiles.upper);
    grid->rounding = tiles->rank > 0 ? 2.5 + tiles->rank / 4.0 : 1.5;
}

Grid grid_of(const ScoreMatrix *matrix, double sign, double most_barred_pairs)
{
    Grid grid = {.matrix = *matrix,
                 .bits = matrix->low_rank ? low_rank_bits(matrix, most_barred_pairs)
                                          : grid_bits(matrix),
                 .rounding = 0.5};
    if (matrix->low_rank) {
        (matrix->tiles.scale.link == LINK_IDENTITY ? fit_low_rank : fit_linked)(&grid, matrix,
                                                                                sign);
        return grid;
    }
    Interval range;
    numbers_range(&matrix->listed_scores, pattern_cells(&matrix->listed), &range.low, &range.high);
    set_scale(&grid, reach_of(range), sign);
    set_range(&grid, range.low, range.high);
    grid.whole = all_whole(&matrix->listed_scores, pattern_cells(&matrix->listed));
    return grid;
}

Grid grid_of_ones(const ScoreMatrix *matrix)
{
    Grid grid = {.matrix = *matrix, .exponent = grid_bits(matrix) - 1, .whole = true};
    grid.offset = ldexp(1, grid.exponent);
    grid.lowest = grid.highest = (int64_t)grid.offset;
    if (matrix->low_rank) {
        uint32_t tile_count = matrix->tiles.tile_count;
        grid.matrix.tiles = (Tiles){allocate_aligned((size_t)tile_count * TILE, sizeof(double)),
                                    tile_count,
                                    0,
                                    -INFINITY,
                                    INFINITY,
                                    PLAIN_SCALE,
                                    1};
        grid.matrix.row_values = (Matrix){CLONE(double, &grid.offset, 1), matrix->rows, 1, 0};
    }
    return grid;
}

uint32_t grid_row_length(const Grid *grid, uint32_t row)
{
    return grid->matrix.low_rank ? grid->matrix.columns
                                 : pattern_row(&grid->matrix.listed, row).count;
}

static inline double listed_net(const Grid *grid, double score, uint32_t column,
                                ShiftedPrices prices)
{
    return (score * grid->scale + grid->offset + ROUNDING_SHIFT) -
           GREATER(prices.prices[column], prices.floor);
}

uint32_t above_floor(const Grid *grid, uint32_t row, uint32_t tile, const double *scores,
                     uint32_t passed)
{
    const Floor *floor = &grid->floor;
    for (uint32_t left = passed; left != 0; left &= left - 1) {
        uint32_t entry = (uint32_t)__builtin_ctz(left);
        double margin = scores[entry] - floor->units;
        bool below = fabs(margin) > grid->rounding
                         ? margin < 0
                         : low_rank_score(floor->truth, row, tile * TILE + entry) < floor->score;
        passed &= ~((uint32_t)below << entry);
    }
    return passed;
}

void grid_screen_tile(const Grid *grid, uint32_t row, uint32_t tile, ShiftedPrices prices,
                      int64_t least, GridTile *screened)
{
    const ScoreMatrix *matrix = &grid->matrix;
    PatternRow listed = pattern_row(&matrix->listed, row);
    uint32_t first = tile * TILE, passed = 0, begin = first,
             end = LESSER(listed.count, first + TILE);
    double threshold = grid_threshold(least);
    screened->first = first;
    screened->columns = matrix->low_rank ? NULL : listed.columns + first;
    if (matrix->low_rank) {
        passed = kernels()->screen_tile(&matrix->tiles, matrix_row(matrix->row_values, row), tile,
                                        prices, threshold, screened->scores);
        if (grid->floor.truth)
            passed = above_floor(grid, row, tile, screened->scores, passed);
        begin = pattern_row_rank(listed, first);
        end = pattern_row_rank(listed, first + TILE);
    }
    for (uint32_t at = begin; at < end; at++) {
        uint32_t entry = (matrix->low_rank ? listed.columns[at] : at) - first;
        double score = numbers_at(&matrix->listed_scores, listed.first + at);
        bool passes =
            isfinite(score) & (listed_net(grid, score, listed.columns[at], prices) >= threshold);
        screened->scores[entry] = score * grid->scale + grid->offset;
        passed = (passed & ~(1U << entry)) | (uint32_t)passes << entry;
    }
    screened->passed = passed;
}

static void listed_peaks(const Grid *grid, PatternRow listed, ShiftedPrices prices, double *peaks)
{
    const Numbers *scores = &grid->matrix.listed_scores;
    uint32_t whole_tiles = 0;
    if (listed.count == grid->matrix.columns && scores->form == NUMBERS_DOUBLE &&
        grid->offset == 0) {
        whole_tiles = listed.count / TILE;
        kernels()->dense_peaks((const double *)scores->items + listed.first, whole_tiles,
                               grid->scale, prices, peaks);
    }
    for (uint32_t first = whole_tiles * TILE; first < listed.count; first += TILE) {
        double peak = -INFINITY;
        for (uint32_t at = first; at < LESSER(listed.count, first + TILE); at++) {
            double net =
                listed_net(grid, numbers_at(scores, listed.first + at), listed.columns[at], prices);
            peak = GREATER(net, peak);
        }
        peaks[first / TILE] = peak;
    }
}

void grid_peaks(const Grid *grid, const uint32_t *rows, uint32_t row_count, ShiftedPrices prices,
                double *peaks, size_t pitch)
{
    const ScoreMatrix *matrix = &grid->matrix;
    if (matrix->low_rank) {
        const double *values[SEARCH_BATCH];
        for (uint32_t r = 0; r < row_count; r++)
            values[r] = matrix_row(matrix->row_values, rows[r]);
        kernels()->tile_peaks(&matrix->tiles, values, row_count, prices, peaks);
    }
    for (uint32_t r = 0; r < row_count; r++, peaks += pitch) {
        PatternRow listed = pattern_row(&matrix->listed, rows[r]);
        check_cancel();
        if (!matrix->low_rank) {
            listed_peaks(grid, listed, prices, peaks);
            continue;
        }
        for (uint32_t at = 0; at < listed.count; at++) {
            double score = numbers_at(&matrix->listed_scores, listed.first + at);
            double *peak = &peaks[listed.columns[at] / TILE];
            if (isfinite(score))
                *peak = fmax(*peak, listed_net(grid, score, listed.columns[at], prices));
        }
    }
}
