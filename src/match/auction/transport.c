/*
 * Turns a market into a problem that the auction is sure to solve, and runs it until the result is
 * provably exact (whole scores) or within TOLERANCE of the optimum (others).
 *
 * Whoever stays unmatched sits in an outside column. For most_pairs it has only as many seats as
 * must stay unmatched, so no large number ever stands in for "as many pairs as possible".
 */
#include "match/auction/transport.h"

#include <math.h>

#include "base/memory.h"
#include "match/auction/paths.h"
#include "match/auction/refine.h"
#include "match/auction/scaling.h"
#include "match/search/arrange.h"

static const double TOLERANCE = 5e-10;
enum { FEWEST_TO_ARRANGE = 256 };

typedef struct {
    const ScoreMatrix *matrix;
    Transport transport; /* less its grid and outside scores */
    Lookup rewards;
    int row_side;
    const uint32_t *row_at, *column_at; /* their indices in the market, if they are arranged */
} Problem;

static int64_t total_of(const uint32_t *capacity, uint32_t count)
{
    int64_t total = 0;
    for (uint32_t i = 0; i < count; i++)
        total += capacity[i];
    return total;
}

/* A side with single seats bids fastest; between equals, the one with fewer seats. */
static int bidding_side(const Market *market)
{
    int64_t seats[SIDES];
    bool single[SIDES];
    for (int side = 0; side < SIDES; side++) {
        seats[side] = total_of(market->capacity[side], market->ids[side].count);
        single[side] = seats[side] == market->ids[side].count;
    }
    if (single[WORKERS] != single[JOBS])
        return single[WORKERS] ? WORKERS : JOBS;
    if (single[WORKERS])
        return seats[JOBS] < seats[WORKERS] ? JOBS : WORKERS;
    /* A bid costs as much as the row has partners, so the side with more ids has the cheaper. */
    return market->ids[JOBS].count > market->ids[WORKERS].count ? JOBS : WORKERS;
}

static Matching matching_of(const Problem *problem, const Auction *auction)
{
    Matching matching = {0};
    for (uint32_t i = 0; i < auction->seats.lot_count; i++) {
        const Lot *lot = &auction->seats.lots[i];
        if (lot->quantity > 0 && lot->column < problem->matrix->columns)
            matching_add(&matching, problem->row_side,
                         problem->row_at ? problem->row_at[lot->row] : lot->row,
                         problem->column_at ? problem->column_at[lot->column] : lot->column,
                         lot->quantity);
    }
    return matching;
}

/* What the tolerance is relative to. A model's own rounding follows its sizes. */
static double size_of_total(const Problem *problem, Matching matching)
{
    long double total = 0;
    for (size_t i = 0; i < matching.count; i++) {
        const Match *match = &matching.matches[i];
        double score = lookup_score(&problem->rewards, match->id[WORKERS], match->id[JOBS]);
        total +=
            (long double)match->quantity * (problem->rewards.scores.model ? fabs(score) : score);
        check_cancel_at(i);
    }
    return fabs((double)total);
}

static double total_per_seat(const Problem *problem, const Auction *auction)
{
    Matching matching = matching_of(problem, auction);
    double size = size_of_total(problem, matching);
    release(matching.matches);
    return size / (double)auction->demand;
}

/* The largest epsilon that proves the result good enough for a total of this size, or 0. */
static int64_t sufficient_epsilon(const Level *level, double units_per_seat)
{
    const Grid *grid = &level->grid;
    int64_t exact = exact_epsilon(level);
    if (grid->whole)
        return exact;
    int64_t close = (int64_t)clamp(TOLERANCE * units_per_seat / 2 - grid->rounding, 0, 0x1p50);
    return GREATER(exact, close);
}

/* Returns whether the result is good enough, or needs a finer grid. */
static bool solve_level(const Problem *problem, const Level *level, Auction *auction)
{
    /* A large offset must not loosen the tolerance, so aim by the scores' range at most. */
    const Grid *grid = &level->grid;
    double range = level->scores ? INFINITY : (double)(auction->range - 1);
    double guess = fmin(range, fmax(fabs((double)grid->lowest), fabs((double)grid->highest)));
    auction_open(auction, sufficient_epsilon(level, guess / 64));
    int64_t coarsest = GREATER(sufficient_epsilon(level, guess), 1);
    for (;;) {
        /* No total could make a much coarser phase enough, so there is no need to add one up yet.
         */
        bool far = !level->scores && auction->epsilon > coarsest * NARROWING;
        double size =
            grid->whole || far ? 0 : ldexp(total_per_seat(problem, auction), grid->exponent);
        int64_t aim = far ? 1 : GREATER(sufficient_epsilon(level, fmin(size, range)), 1);
        if (auction->epsilon <= aim)
            return range == 0 || auction->epsilon <= sufficient_epsilon(level, size);
        auction_narrow(auction, aim);
    }
}

static Matching solve(const Problem *problem, Grid grid, double sign, int64_t outside_score)
{
    Transport transport = problem->transport;
    Level level = {.grid = grid, .truth = problem->matrix, .sign = sign, .granule = grid.whole};
    if (transport.outside_capacity > 0) {
        int64_t *scores = NEW(int64_t, grid.matrix.rows);
        for (uint32_t row = 0; row < grid.matrix.rows; row++)
            scores[row] = outside_score;
        level.outside_scores = scores;
    }
    for (;;) {
        transport.grid = &level.grid;
        transport.outside_scores = level.outside_scores;
        Scope scope = scope_open();
        Auction *auction = auction_new(&transport);
        bool solved = solve_level(problem, &level, auction);
        scope_leave(scope);
        Level finer;
        if (solved || !refine(&level, auction, &finer)) {
            Matching matching = matching_of(problem, auction);
            scope_close(scope);
            return matching;
        }
        scope_close(scope);
        level = finer;
    }
}

/* The size of the largest matching. */
static int64_t most_matches(Problem problem, int64_t demand)
{
    const ScoreMatrix *matrix = problem.matrix;
    bool every_pair = matrix->low_rank || matrix->listed.complete;
    for (uint32_t cell = 0; matrix->low_rank && cell < pattern_cells(&matrix->listed); cell++) {
        every_pair = every_pair && isfinite(numbers_at(&matrix->listed_scores, cell));
        check_cancel_at(cell);
    }
    if (every_pair && (demand == matrix->rows || problem.transport.pair_capacity == MAX_CAPACITY))
        return LESSER(demand, total_of(problem.transport.capacity, matrix->columns));

    Scope scope = scope_open();
    problem.transport.outside_capacity = demand;
    Matching largest = solve(&problem, grid_of_ones(matrix), 1, 0);
    int64_t size = 0;
    for (size_t i = 0; i < largest.count; i++)
        size += largest.matches[i].quantity;
    scope_close(scope);
    return size;
}

/* False if the auction must do it: the searches were too long, or the grid too coarse. */
static bool solve_sparse(const Problem *problem, const Grid *grid, bool most_pairs, int64_t demand,
                         Matching *matching)
{
    Transport transport = problem->transport;
    transport.grid = grid;
    if (!solve_by_paths(&transport, most_pairs, problem->row_side, matching))
        return false;
    if (grid->whole)
        return grid->exponent >= 0;
    return 2 * grid->rounding *
               (double)LESSER(demand, total_of(transport.capacity, grid->matrix.columns)) <=
           TOLERANCE * ldexp(size_of_total(problem, *matching), grid->exponent);
}

static const uint32_t *in_order(const uint32_t *seats, const uint32_t *order, uint32_t count)
{
    uint32_t *ordered = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        ordered[i] = seats[order[i]];
        check_cancel_at(i);
    }
    return ordered;
}

/* An id's level only counts where many of its side will stay unmatched. */
static Likeness likeness_for(int64_t seats, int64_t others)
{
    return seats > others + others / 2 ? BY_LEVEL_AND_TASTE : BY_TASTE;
}

static void arrange(Problem *problem, ScoreMatrix *matrix, int64_t demand)
{
    Transport *transport = &problem->transport;
    int64_t seats = total_of(transport->capacity, matrix->columns);
    problem->row_at = row_order(matrix, likeness_for(demand, seats));
    problem->column_at = column_order(matrix, 1, likeness_for(seats, demand));
    transport->supply = in_order(transport->supply, problem->row_at, matrix->rows);
    transport->capacity = in_order(transport->capacity, problem->column_at, matrix->columns);
    *matrix = arranged_matrix(matrix, problem->row_at, problem->column_at);
}

Matching matching_by_auction(const Market *market, Scores rewards, OptimalOptions options)
{
    if (market->ids[WORKERS].count == 0 || market->ids[JOBS].count == 0)
        return (Matching){0};
    ScoreMatrix matrix;
    int row_side = bidding_side(market);
    score_matrices(market, &rewards, 1, row_side, &matrix);
    Problem problem = {&matrix,
                       {.supply = market->capacity[row_side],
                        .capacity = market->capacity[!row_side],
                        .pair_capacity = options.pair_capacity},
                       lookup_of(rewards, market->ids),
                       row_side,
                       NULL,
                       NULL};
    int64_t demand = total_of(problem.transport.supply, matrix.rows);
    double sign = options.minimize ? -1 : 1;
    if (matrix.low_rank && matrix.tiles.rank > 0 && matrix.rows >= FEWEST_TO_ARRANGE)
        arrange(&problem, &matrix, demand);
    Grid grid = grid_of(&matrix, sign, demand > matrix.rows ? (double)demand : 0);
    grid.arranged = problem.row_at != NULL;
    Matching matching = {0};
    if (!suits_paths(&matrix) ||
        !solve_sparse(&problem, &grid, options.most_pairs, demand, &matching)) {
        problem.transport.outside_capacity =
            demand - (options.most_pairs ? most_matches(problem, demand) : 0);
        matching = solve(&problem, grid, sign, options.most_pairs ? grid.lowest : 0);
    }
    matching_sort(&matching);
    return matching;
}
