#include "match/auction/problem.h"

#include <float.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/search/arrange.h"
#include "match/search/floor.h"

enum { FEWEST_TO_ARRANGE = 256, RUNNERS_UP = 3 };

int64_t total_of(const uint32_t *seats, uint32_t count)
{
    int64_t total = 0;
    for (uint32_t i = 0; i < count; i++)
        total += seats[i];
    return total;
}

double size_of_matching(const Lookup *rewards, Matching matching)
{
    long double total = 0;
    for (size_t i = 0; i < matching.count; i++) {
        const Match *match = &matching.matches[i];
        double score = lookup_score(rewards, match->id[WORKERS], match->id[JOBS]);
        total += (long double)match->quantity * (rewards->scores.model ? fabs(score) : score);
        check_cancel_at(i);
    }
    return fabs((double)total);
}

/* Between equals, the side with fewer seats. */
int bidding_side(const Market *market)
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

const uint32_t *in_order(const uint32_t *numbers, const uint32_t *order, uint32_t count)
{
    if (!numbers || !order)
        return numbers;
    uint32_t *ordered = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        ordered[i] = numbers[order[i]];
        check_cancel_at(i);
    }
    return ordered;
}

/* An id's level only counts under a link or a floor, or where many of its side will stay unmatched.
 */
static Likeness likeness_for(const ScoreMatrix *matrix, bool has_floor, int64_t seats,
                             int64_t others)
{
    return has_floor || matrix->tiles.scale.link != LINK_IDENTITY || seats > others + others / 2
               ? BY_LEVEL_AND_TASTE
               : BY_TASTE;
}

static void arrange(Problem *problem, ScoreMatrix *matrix, bool has_floor)
{
    Transport *transport = &problem->transport;
    int64_t demand = problem->demand, seats = total_of(transport->capacity, matrix->columns);
    problem->row_at = row_order(matrix, likeness_for(matrix, has_floor, demand, seats));
    problem->column_at = column_order(matrix, 1, likeness_for(matrix, has_floor, seats, demand));
    transport->supply = in_order(transport->supply, problem->row_at, matrix->rows);
    transport->capacity = in_order(transport->capacity, problem->column_at, matrix->columns);
    *matrix = arranged_matrix(matrix, problem->row_at, problem->column_at);
}

Problem problem_of(const Market *market, Scores rewards, OptimalOptions options, int row_side)
{
    ScoreMatrix *matrix = NEW(ScoreMatrix, 1);
    score_matrices(market, &rewards, 1, row_side, matrix);
    Problem problem = {.matrix = matrix,
                       .transport = {.supply = market->capacity[row_side],
                                     .capacity = market->capacity[!row_side],
                                     .pair_capacity = options.pair_capacity},
                       .demand = total_of(market->capacity[row_side], matrix->rows),
                       .rewards = lookup_of(rewards, market->ids),
                       .row_side = row_side};
    if (matrix->low_rank && matrix->tiles.rank > 0 && matrix->rows >= FEWEST_TO_ARRANGE)
        arrange(&problem, matrix, options.worst_first);
    problem.grid = grid_of(matrix, options.minimize ? -1 : 1,
                           problem.demand > matrix->rows ? (double)problem.demand : 0);
    problem.grid.arranged = problem.row_at != NULL;
    return problem;
}

void problem_raise_floor(Problem *problem, bool minimize, int64_t matches)
{
    ScoreMatrix gains = minimize ? negated_matrix(problem->matrix) : *problem->matrix;
    double floor = highest_floor(&gains, problem->transport.capacity, matches, DBL_MAX);
    gains = without_cells_below(&gains, floor);
    problem->matrix = CLONE(ScoreMatrix, &gains, 1);
    problem->grid = grid_of(problem->matrix, 1, (double)gains.rows * gains.columns);
    problem->grid.arranged = problem->row_at != NULL;
    if (gains.low_rank)
        problem->grid.floor = (Floor){problem->matrix, floor, floor * problem->grid.scale};
}

const int64_t *outside_scores_of(const Problem *problem, int64_t score)
{
    int64_t *scores = NEW(int64_t, problem->matrix->rows);
    for (uint32_t row = 0; row < problem->matrix->rows; row++)
        scores[row] = score;
    return scores;
}

static void add_match(const Problem *problem, Matching *matching, uint32_t row, uint32_t column,
                      uint32_t quantity)
{
    matching_add(matching, problem->row_side, problem->row_at ? problem->row_at[row] : row,
                 problem->column_at ? problem->column_at[column] : column, quantity);
}

Matching matching_of(const Problem *problem, const Auction *auction)
{
    Matching matching = {0};
    for (uint32_t i = 0; i < auction->seats.lot_count; i++) {
        const Lot *lot = &auction->seats.lots[i];
        if (lot->quantity > 0 && lot->row != RESERVE_ROW && lot->column < problem->matrix->columns)
            add_match(problem, &matching, lot->row, lot->column, lot->quantity);
    }
    return matching;
}

Matching runners_up_of(const Problem *problem, const Auction *auction)
{
    Matching pairs = {0};
    Shortlist best = shortlist_new(RUNNERS_UP);
    for (uint32_t row = 0; row < problem->matrix->rows; row++) {
        const CandidateList *list = &auction->bidders[row].list;
        shortlist_restart(&best, RUNNERS_UP);
        for (const Candidate *item = list->items; item < list->items + list->count; item++)
            if (item->lot == NO_LOT && item->column < problem->matrix->columns)
                shortlist_offer(
                    &best,
                    descending_key(
                        (double)(item->score - price_of(&auction->seats.prices, item->column))),
                    item->column);
        for (size_t i = 0; i < best.count; i++)
            add_match(problem, &pairs, row, (uint32_t)best.items[i].index, 1);
        check_cancel_at(row);
    }
    return pairs;
}
