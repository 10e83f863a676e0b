/*
 * Turns a market into a problem that the auction is sure to solve, and runs it until the result is
 * provably exact (whole scores) or within AUCTION_TOLERANCE of the optimum (others).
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

static double total_per_seat(const Problem *problem, const Auction *auction)
{
    Matching matching = matching_of(problem, auction);
    double size = size_of_matching(&problem->rewards, matching);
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
    int64_t close =
        (int64_t)clamp(AUCTION_TOLERANCE * units_per_seat / 2 - grid->rounding, 0, 0x1p50);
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

static Matching solve(const Problem *problem, Grid grid, double sign, int64_t outside_score,
                      Matching *runners_up)
{
    Transport transport = problem->transport;
    Level level = {.grid = grid, .truth = problem->matrix, .sign = sign, .granule = grid.whole};
    if (transport.outside_capacity > 0)
        level.outside_scores = outside_scores_of(problem, outside_score);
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
            if (runners_up)
                *runners_up = runners_up_of(problem, auction);
            scope_close(scope);
            return matching;
        }
        scope_close(scope);
        level = finer;
    }
}

int64_t most_matches(Problem problem)
{
    int64_t demand = problem.demand;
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
    Matching largest = solve(&problem, grid_of_ones(matrix), 1, 0, NULL);
    int64_t size = 0;
    for (size_t i = 0; i < largest.count; i++)
        size += largest.matches[i].quantity;
    scope_close(scope);
    return size;
}

/* False if the auction must do it: the searches were too long, or the grid too coarse. */
static bool solve_sparse(const Problem *problem, bool most_pairs, Matching *matching)
{
    const Grid *grid = &problem->grid;
    Transport transport = problem->transport;
    transport.grid = grid;
    if (!solve_by_paths(&transport, most_pairs, problem->row_side, matching))
        return false;
    if (grid->whole)
        return grid->exponent >= 0;
    return 2 * grid->rounding *
               (double)LESSER(problem->demand,
                              total_of(transport.capacity, grid->matrix.columns)) <=
           AUCTION_TOLERANCE *
               ldexp(size_of_matching(&problem->rewards, *matching), grid->exponent);
}

Matching matching_by_auction(const Market *market, Scores rewards, OptimalOptions options,
                             Matching *runners_up)
{
    if (market->ids[WORKERS].count == 0 || market->ids[JOBS].count == 0)
        return (Matching){0};
    Problem problem = problem_of(market, rewards, options, bidding_side(market));
    Matching matching = {0};
    int64_t matches = options.worst_first ? most_matches(problem) : 0;
    if (matches > 0) {
        problem_raise_floor(&problem, options.minimize, matches);
        options.minimize = false;
    }
    if (!suits_paths(problem.matrix) || !solve_sparse(&problem, options.most_pairs, &matching)) {
        if (options.most_pairs && !options.worst_first)
            matches = most_matches(problem);
        problem.transport.outside_capacity = problem.demand - matches;
        matching = solve(&problem, problem.grid, options.minimize ? -1 : 1,
                         options.most_pairs ? problem.grid.lowest : 0, runners_up);
    }
    matching_sort(&matching);
    return matching;
}
