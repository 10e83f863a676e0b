#include "match/auction/refine.h"

#include <math.h>

#include "base/memory.h"

/* The most rows on a cycle that could improve a solution. */
static double longest_cycle(const Grid *grid)
{
    return LESSER(grid->matrix.rows, grid->matrix.columns + 1);
}

/* A better solution would be better by a granule, which is more than a cycle's slack can hide. */
int64_t exact_epsilon(const Level *level)
{
    const Grid *grid = &level->grid;
    double granule = ldexp(level->granule, grid->exponent) / (longest_cycle(grid) + 1);
    return (int64_t)clamp(granule / 2 - (grid->matrix.low_rank ? grid->rounding : 0), 0, 0x1p50);
}

/* The value of a number's lowest set bit. */
static double lowest_bit(double score)
{
    int exponent;
    uint64_t digits = (uint64_t)ldexp(frexp(fabs(score), &exponent), 53);
    return digits == 0 ? INFINITY : ldexp(1, exponent - 53 + __builtin_ctzll(digits));
}

typedef struct {
    const Level *level;
    const Auction *auction;
    int64_t cap;   /* a reduced score beyond this decides its pair */
    int gain;      /* in bits */
    bool *on_list; /* by tile: it holds a candidate of the row at hand */
    /* While counting, there are no arrays. */
    size_t count;
    double granule;
    PatternBuilder pattern;
    double *grid_scores, *scores, *remainders;
    int64_t *outside_scores;
} Refinement;

/* The score on the finer grid, before the next digits are added; NO_SCORE if it is dropped. */
static int64_t reduce(const Refinement *work, int64_t score, uint32_t column, int64_t profit)
{
    const Prices *prices = &work->auction->seats.prices;
    int64_t price = price_of(prices, column);
    if (score == NO_SCORE || score - price < profit - work->cap)
        return NO_SCORE;
    return (LESSER(score - price - profit, work->cap) + LESSER(price - prices->floor, work->cap)) *
           ((int64_t)1 << work->gain);
}

static void mark_tiles(Refinement *work, const CandidateList *list, bool on_list)
{
    for (uint32_t slot = 0; slot < list->count; slot++)
        work->on_list[list->items[slot].column / TILE] = on_list;
}

static void refine_row(Refinement *work, uint32_t row)
{
    const Level *level = work->level;
    const Grid *grid = &level->grid;
    int64_t profit = auction_profit(work->auction, row);
    uint32_t first = grid->matrix.listed.start[row];
    const CandidateList *list = &work->auction->bidders[row].list;
    bool list_will_do = grid->matrix.low_rank && list->bound < profit - work->cap;
    mark_tiles(work, list, true);
    for (uint32_t done = 0; done < grid_row_length(grid, row); done += TILE) {
        if (list_will_do && !work->on_list[done / TILE])
            continue;
        GridTile tile;
        grid_screen_tile(grid, row, done / TILE, shifted_prices(&work->auction->seats.prices),
                         profit - work->cap, &tile);
        for (; tile.passed != 0; tile.passed &= tile.passed - 1) {
            uint32_t i = (uint32_t)__builtin_ctz(tile.passed), column = grid_tile_column(&tile, i);
            int64_t reduced = reduce(work, grid_tile_score(&tile, i), column, profit);
            if (reduced == NO_SCORE)
                continue;
            double score = level->scores
                               ? level->scores[first + done + i]
                               : level->sign * (level->truth->low_rank
                                                    ? low_rank_score(level->truth, row, column)
                                                    : numbers_at(&level->truth->listed_scores,
                                                                 first + done + i));
            if (!work->scores) {
                work->count++;
                work->granule = fmin(work->granule, lowest_bit(score));
                continue;
            }
            double remainder = level->scores
                                   ? level->remainders[first + done + i]
                                   : score - ldexp(grid_round(tile.scores[i]), -grid->exponent);
            double digits = grid_round(ldexp(remainder, grid->exponent + work->gain));
            uint32_t cell = pattern_append(&work->pattern, row, column);
            work->grid_scores[cell] = (double)reduced + digits;
            work->scores[cell] = score;
            work->remainders[cell] = remainder - ldexp(digits, -grid->exponent - work->gain);
        }
        check_cancel();
    }
    mark_tiles(work, list, false);
    if (work->outside_scores)
        work->outside_scores[row] =
            reduce(work, level->outside_scores[row], grid->matrix.columns, profit);
}

bool refine(const Level *level, const Auction *auction, Level *finer)
{
    const Grid *grid = &level->grid;
    uint32_t rows = grid->matrix.rows, columns = grid->matrix.columns;
    double cap = 2 * ((double)auction->epsilon + grid->rounding + 1) * (longest_cycle(grid) + 2);
    Refinement work = {.level = level,
                       .auction = auction,
                       .cap = (int64_t)cap,
                       .gain = grid_bits(&grid->matrix) - ilogb(cap) - 3,
                       .on_list = NEW_ZEROED(bool, columns / TILE + 1),
                       .granule = INFINITY};
    for (uint32_t row = 0; row < rows; row++)
        refine_row(&work, row);
    *finer = *level;
    finer->granule = work.granule;
    if (exact_epsilon(finer) >= auction->epsilon)
        return false;
    if (work.gain < 1)
        fail(FAULT_LIMIT, "the market is too large for rewards of such different sizes");

    require_memory((double)work.count * (sizeof(uint32_t) + 3 * sizeof(double)));
    work.pattern = pattern_begin(rows, columns, work.count);
    work.grid_scores = NEW(double, work.count);
    finer->scores = work.scores = NEW(double, work.count);
    finer->remainders = work.remainders = NEW(double, work.count);
    finer->outside_scores = work.outside_scores = level->outside_scores ? NEW(int64_t, rows) : NULL;
    for (uint32_t row = 0; row < rows; row++)
        refine_row(&work, row);

    double lowest, highest;
    ScoreMatrix matrix = {.rows = rows,
                          .columns = columns,
                          .listed = pattern_finish(&work.pattern),
                          .listed_scores = numbers_doubles(work.grid_scores)};
    numbers_range(&matrix.listed_scores, work.count, &lowest, &highest);
    finer->grid = (Grid){.matrix = matrix,
                         .exponent = grid->exponent + work.gain,
                         .scale = 1,
                         .rounding = 0.5,
                         .lowest = (int64_t)lowest,
                         .highest = (int64_t)highest,
                         .whole = grid->whole};
    return true;
}
