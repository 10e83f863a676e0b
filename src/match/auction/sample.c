#include "match/auction/sample.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/threads.h"
#include "match/search/floor.h"

enum { THINNING = 8, FEWEST_ROWS = 256, KEENEST_ROWS = 12 };

typedef struct {
    Selection ids;
    const uint32_t *seats;
    int64_t total;
} Thinned;

/* Of the first so many seats. One of every THINNING is kept, but not the same corner of each cell.
 */
static int64_t kept_of(int64_t seats)
{
    return seats / THINNING +
           (seats % THINNING > (int64_t)(mix_bits((uint64_t)seats / THINNING) % THINNING));
}

static Thinned thinned(const uint32_t *seats, uint32_t count)
{
    uint32_t *indices = NEW(uint32_t, count), *kept = NEW(uint32_t, count), found = 0;
    int64_t counted = 0;
    for (uint32_t i = 0; i < count; i++) {
        indices[found] = i;
        kept[found] = (uint32_t)(kept_of(counted + seats[i]) - kept_of(counted));
        found += kept[found] > 0;
        counted += seats[i];
        check_cancel_at(i);
    }
    return (Thinned){{indices, found}, kept, kept_of(counted)};
}

/* A share of a count; what rounding loses is carried over to the next. */
static uint32_t share_of(uint32_t count, double share, double *carried)
{
    double exact = count * fmin(share, 1) + *carried, whole = clamp(floor(exact + 0.5), 0, count);
    *carried = exact - whole;
    return (uint32_t)whole;
}

/* The sample's seats are bound by minimums, and barred by groups, in the same shares. */
static const Quotas *thinned_quotas(const Transport *problem, Thinned columns)
{
    const Quotas *whole = problem->quotas;
    uint32_t groups = whole->groups.count, *minimum = NEW(uint32_t, columns.ids.count),
             *group = NEW(uint32_t, columns.ids.count);
    GroupLimits *limits = NEW(GroupLimits, groups);
    const uint64_t *seats = seats_by_group(whole, problem->capacity, problem->grid->matrix.columns);
    double carried = 0, carried_minimum = 0;
    for (uint32_t i = 0; i < columns.ids.count; i++) {
        uint32_t j = columns.ids.indices[i];
        minimum[i] = share_of(columns.seats[i],
                              (double)quota_minimum(whole, j) / problem->capacity[j], &carried);
        group[i] = quota_group(whole, j);
        check_cancel_at(i);
    }
    Quotas quotas = {minimum, group, whole->groups, limits};
    const uint64_t *kept = seats_by_group(&quotas, columns.seats, columns.ids.count);
    for (uint32_t g = 0; g < groups; g++) {
        uint32_t count = (uint32_t)LESSER(kept[g], (uint64_t)MAX_CAPACITY);
        double all = fmax((double)seats[g], 1);
        limits[g].seats = share_of(count, whole->limits[g].seats / all, &carried);
        limits[g].minimum = share_of(count, whole->limits[g].minimum / all, &carried_minimum);
    }
    return CLONE(Quotas, &quotas, 1);
}

/* A part of a grid has no truth but its own scores. */
static void set_own_floor(Grid *grid, double units)
{
    grid->floor = (Floor){&grid->matrix, units, units};
}

Transport *sample_of(const Auction *whole)
{
    const Transport *problem = &whole->problem;
    const ScoreMatrix *matrix = &problem->grid->matrix;
    /* It must halve the rows, and a row of the sample has no pair limit. */
    if (!problem->grid->arranged || matrix->rows < FEWEST_ROWS ||
        2 * whole->demand > (int64_t)THINNING * matrix->rows)
        return NULL;
    Thinned rows = thinned(problem->supply, matrix->rows),
            columns = thinned(problem->capacity, matrix->columns);
    if (columns.total == 0)
        return NULL;
    Grid *grid = CLONE(Grid, problem->grid, 1);
    grid->matrix = formula_of(matrix, rows.ids, columns.ids);
    Transport sample = {grid,
                        rows.seats,
                        columns.seats,
                        MAX_CAPACITY,
                        0,
                        NULL,
                        problem->quotas ? thinned_quotas(problem, columns) : NULL};
    if (problem->outside_capacity > 0) {
        int64_t *scores = NEW(int64_t, rows.ids.count);
        for (uint32_t i = 0; i < rows.ids.count; i++)
            scores[i] = problem->outside_scores[rows.ids.indices[i]];
        sample.outside_scores = scores;
        sample.outside_capacity =
            GREATER(problem->outside_capacity / THINNING, rows.total - columns.total);
    }
    if (grid->floor.truth)
        set_own_floor(grid, highest_floor(&grid->matrix, columns.seats,
                                          LESSER(rows.total, columns.total), grid->floor.units));
    return CLONE(Transport, &sample, 1);
}

/* What each row of the sample makes, above the least that any does; returns that least. */
static int64_t find_profits(const Auction *sample, Prices *profits)
{
    uint32_t rows = sample->problem.grid->matrix.rows;
    size_t padded = round_up(rows, TILE);
    int64_t least = INT64_MAX;
    *profits = (Prices){NEW(int64_t, rows), 0, allocate_aligned(padded, sizeof(double))};
    for (uint32_t row = 0; row < rows; row++) {
        profits->own[row] = auction_profit(sample, row);
        least = LESSER(least, profits->own[row]);
        check_cancel_at(row);
    }
    for (size_t row = 0; row < padded; row++)
        profits->shifted[row] =
            row < rows ? (double)(profits->own[row] -= least) + ROUNDING_SHIFT : INFINITY;
    return least;
}

/* Ties need prices that are level to the last digit, and noisy ones are worse than none. */
static bool is_much_clipped(const Auction *sample)
{
    const Tiles *tiles = &sample->problem.grid->matrix.tiles;
    int64_t clipped = 0;
    for (uint32_t i = 0; i < sample->seats.lot_count; i++) {
        const Lot *lot = &sample->seats.lots[i];
        if (lot->quantity == 0 || lot->row == RESERVE_ROW)
            continue;
        double score = (double)sample->bidders[lot->row].list.items[lot->slot].score;
        if (lot->column + 1 < sample->seats.column_count &&
            (score <= tiles->lower || score >= tiles->upper))
            clipped += lot->quantity;
        check_cancel_at(i);
    }
    return clipped > sample->demand / 4;
}

typedef struct {
    Scanner *scanners; /* by thread */
    const Prices *profits;
    double *levels, *best_offers;
} Offers;

/* One offer is noisy, and a single column that opens too dear makes all the others rise to it. So
 * the keenest few are passed over. */
static void find_offers(void *context, uint32_t task, uint32_t thread)
{
    const Offers *job = context;
    Scanner scanner = job->scanners[thread];
    uint32_t batch[SEARCH_BATCH] = {0}, first = task * SEARCH_BATCH,
             count = LESSER(scanner.grid->matrix.rows - first, (uint32_t)SEARCH_BATCH);
    for (uint32_t i = 0; i < count; i++)
        batch[i] = first + i;
    scanner_prepare(&scanner, batch, count);
    for (uint32_t i = 0; i < count; i++) {
        Candidate items[2 * USUAL_CANDIDATES];
        CandidateList list = {items, 0, LENGTH_OF(items), UNSCANNED, ANY_DEPTH};
        scanner_refill(&scanner, i, batch[i], KEENEST_ROWS, 0, &list);
        uint32_t offers = LESSER(list.count, (uint32_t)KEENEST_ROWS), skipped = offers / 2;
        if (offers == 0)
            job->levels[batch[i]] = job->best_offers[batch[i]] =
                (double)(2 * scanner.grid->lowest - scanner.grid->highest);
        for (uint32_t at = 0; at < offers; at++) {
            double offer = (double)(items[at].score - job->profits->own[items[at].column]);
            job->levels[batch[i]] += at < skipped ? 0 : offer / (offers - skipped);
            job->best_offers[batch[i]] += at == 0 ? offer : 0;
        }
    }
}

/* The columns take the part of rows, and look for the sample's rows that would pay most for them.
 */
double *sampled_levels(const Auction *sample, const Grid *whole)
{
    if (sample->gave_up || is_much_clipped(sample))
        return NULL;
    uint32_t columns = whole->matrix.columns, batches = batches_of(columns);
    ScoreMatrix mixed = whole->matrix;
    mixed.rows = sample->problem.grid->matrix.rows;
    mixed.row_values = sample->problem.grid->matrix.row_values;
    Grid grid = *whole;
    grid.matrix = transposed_formula(&mixed);
    if (grid.floor.truth)
        set_own_floor(&grid, grid.floor.units);
    Prices profits;
    int64_t least_profit = find_profits(sample, &profits);
    Offers job = {scanners_new(&grid, &profits, threads_for(batches)), &profits,
                  NEW_ZEROED(double, columns + 1), NEW_ZEROED(double, columns)};
    run_tasks(find_offers, &job, batches);
    double shortfall = 0;
    for (uint32_t j = 0; j < columns; j++)
        shortfall += job.best_offers[j] - job.levels[j];
    int64_t outside = price_of(&sample->seats.prices, sample->seats.column_count - 1);
    job.levels[columns] = (double)(outside + least_profit) - shortfall / columns;
    return job.levels;
}
