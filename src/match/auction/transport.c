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
#include "match/auction/refine.h"
#include "match/auction/scaling.h"

static const double TOLERANCE = 5e-10;

typedef struct {
    const ScoreMatrix *matrix;
    Transport transport; /* less its grid and outside scores */
    Lookup rewards;
    int row_side;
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
            matching_add(&matching, problem->row_side, lot->row, lot->column, lot->quantity);
    }
    return matching;
}

/* What the tolerance is relative to, for each seat. A model's own rounding follows its sizes. */
static double total_per_seat(const Problem *problem, const Auction *auction)
{
    long double total = 0;
    Matching matching = matching_of(problem, auction);
    for (size_t i = 0; i < matching.count; i++) {
        const Match *match = &matching.matches[i];
        double score = lookup_score(&problem->rewards, match->id[WORKERS], match->id[JOBS]);
        total +=
            (long double)match->quantity * (problem->rewards.scores.model ? fabs(score) : score);
        check_cancel_at(i);
    }
    release(matching.matches);
    return fabs((double)total) / (double)auction->demand;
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
                       row_side};
    int64_t demand = total_of(problem.transport.supply, matrix.rows);
    problem.transport.outside_capacity =
        demand - (options.most_pairs ? most_matches(problem, demand) : 0);

    double sign = options.minimize ? -1 : 1;
    Grid grid = grid_of(&matrix, sign);
    Matching matching = solve(&problem, grid, sign, options.most_pairs ? grid.lowest : 0);
    matching_sort(&matching);
    return matching;
}
