#include "match/auction/guess.h"

#include "base/memory.h"
#include "match/auction/scaling.h"
#include "match/auction/transport.h"
#include "match/required.h"

/* The simplex alone is quick on fewer pairs, on shorter rows, and at rank 0. */
enum { FEWEST_PAIRS = 10000, SHORTEST_ROW = 8, GUESS_BITS = 24 };

static uint32_t less(uint32_t seats, uint64_t taken)
{
    return seats > taken ? (uint32_t)(seats - taken) : 0;
}

/* What the required pairs leave of a side. Returns each remaining id's index in the whole. */
static const uint32_t *reduce_side(Market *rest, const Market *whole, Matching required, int side)
{
    const Quotas *quotas = &whole->quotas[side];
    Loads pinned = loads_of(whole, required, side);
    uint32_t count = whole->ids[side].count, kept = 0;
    uint32_t *seats = NEW(uint32_t, count), *minimum = NEW(uint32_t, count),
             *index = NEW(uint32_t, count);
    GroupLimits *limits = CLONE(GroupLimits, quotas->limits, quotas->groups.count);
    for (uint32_t group = 0; group < quotas->groups.count; group++) {
        limits[group].minimum = less(limits[group].minimum, pinned.of_group[group]);
        if (limits[group].seats != NO_QUOTA)
            limits[group].seats = less(limits[group].seats, pinned.of_group[group]);
    }
    for (uint32_t id = 0; id < count; id++) {
        uint32_t group = quota_group(quotas, id);
        seats[id] = LESSER(less(whole->capacity[side][id], pinned.of_id[id]),
                           group == NO_ID ? NO_QUOTA : limits[group].seats);
        minimum[id] = LESSER(less(quota_minimum(quotas, id), pinned.of_id[id]), seats[id]);
        if (seats[id] > 0)
            index[kept++] = id;
        check_cancel_at(id);
    }
    rest->ids[side] = ids_filter(&whole->ids[side], seats);
    rest->capacity[side] = in_order(seats, index, kept);
    rest->quotas[side] = (Quotas){in_order(minimum, index, kept),
                                  in_order(quotas->group, index, kept), quotas->groups, limits};
    return index;
}

typedef struct {
    int64_t all, usable, minimums;
} SeatCounts;

static SeatCounts count_seats(const Market *market, int side)
{
    const Quotas *quotas = &market->quotas[side];
    GroupLimits *left = CLONE(GroupLimits, quotas->limits, quotas->groups.count);
    SeatCounts counts = {0, 0, 0};
    for (uint32_t id = 0; id < market->ids[side].count; id++) {
        uint32_t seats = market->capacity[side][id], group = quota_group(quotas, id);
        counts.all += seats;
        counts.minimums += quotas->minimum[id];
        if (group != NO_ID && left[group].seats != NO_QUOTA)
            left[group].seats -= seats = LESSER(seats, left[group].seats);
        counts.usable += seats;
        check_cancel_at(id);
    }
    for (uint32_t group = 0; group < quotas->groups.count; group++)
        counts.minimums += quotas->limits[group].minimum;
    return counts;
}

/* Minimums ask for nothing where every seat will be filled anyway. */
static bool has_quotas(const SeatCounts counts[SIDES], int side, bool most_pairs)
{
    return counts[side].usable < counts[side].all ||
           (counts[side].minimums > 0 && !(most_pairs && counts[side].all <= counts[!side].usable));
}

/* The auction, or NULL if it gave up. */
static Auction *run_auction(const Problem *problem, const Quotas *quotas, int64_t usable,
                            bool most_pairs)
{
    const ScoreMatrix *matrix = problem->matrix;
    int64_t matches = most_pairs ? most_matches(*problem) : 0;
    Transport transport = problem->transport;
    Quotas arranged = *quotas;
    arranged.minimum = in_order(quotas->minimum, problem->column_at, matrix->columns);
    arranged.group = in_order(quotas->group, problem->column_at, matrix->columns);
    transport.quotas = CLONE(Quotas, &arranged, 1);
    transport.grid = &problem->grid;
    transport.outside_capacity = problem->demand - LESSER(usable, matches);
    transport.outside_scores = outside_scores_of(problem, most_pairs ? problem->grid.lowest : 0);

    Auction *auction = auction_new(&transport);
    int64_t finest = GREATER(auction->range >> GUESS_BITS, 1);
    auction_open(auction, finest);
    while (auction->epsilon > finest && !auction->gave_up)
        auction_narrow(auction, finest);
    return auction->gave_up ? NULL : auction;
}

/* In units of the grid: by how much a total may miss the optimum, and still count as that. */
static double allowed_gap(const Problem *problem, Matching made, double required_size)
{
    const Grid *grid = &problem->grid;
    double size = size_of_matching(&problem->rewards, made);
    /* The required pairs' scores may cancel the others'. */
    size = problem->rewards.scores.model ? size + required_size : fabs(size - required_size);
    return ldexp(grid->whole ? 0.99 : AUCTION_TOLERANCE * size, grid->exponent);
}

/* No row would gain by moving, and no seat by moving within the quotas, so no matching would. */
static bool narrow_to_proof(const Problem *problem, Auction *auction, double gap)
{
    const double reserves_epsilons = 4;
    double per_seat = gap / (double)problem->demand - 2 * problem->grid.rounding;
    int64_t aim = (int64_t)clamp(per_seat / (2 + reserves_epsilons), 0, 0x1p50);
    while (aim > 0 && auction->epsilon > aim && !auction->gave_up)
        auction_narrow(auction, aim);
    return !auction->gave_up &&
           2 * (double)auction->epsilon + (double)reserves_slack(auction->reserves) <= per_seat;
}

/* `required_size` is NAN where no proof is sought. */
static Guess guess_the_rest(const Market *rest, Scores rewards, OptimalOptions options,
                            double required_size)
{
    SeatCounts counts[SIDES] = {count_seats(rest, WORKERS), count_seats(rest, JOBS)};
    int rows = bidding_side(rest);
    if (has_quotas(counts, rows, options.most_pairs) &&
        !has_quotas(counts, !rows, options.most_pairs))
        rows = !rows;
    Problem problem = problem_of(rest, rewards, options, rows);
    const ScoreMatrix *matrix = problem.matrix;
    if (matrix->low_rank ? matrix->tiles.rank == 0
                         : pattern_cells(&matrix->listed) < (uint64_t)SHORTEST_ROW * matrix->rows)
        return (Guess){0};
    Auction *auction =
        run_auction(&problem, &rest->quotas[!rows], counts[!rows].usable, options.most_pairs);
    if (!auction)
        return (Guess){0};
    Guess guess = {matching_of(&problem, auction), runners_up_of(&problem, auction), false};
    if (isnan(required_size) || !meets_quotas(rest, guess.made) ||
        !narrow_to_proof(&problem, auction, allowed_gap(&problem, guess.made, required_size)))
        return guess;
    return (Guess){matching_of(&problem, auction), guess.runners_up, true};
}

Guess guess_by_auction(const Market *market, Scores rewards, OptimalOptions options)
{
    Scope scope = scope_open();
    Matching required = required_matches(market, rewards);
    Lookup scores = lookup_of(rewards, market->ids);
    /* The auction never uses a required pair again. */
    bool provable = !options.worst_first && (!market->required || options.pair_capacity == 1);
    Market rest = {.allowed = market->allowed, .forbidden = market->forbidden};
    if (market->required)
        rest.forbidden =
            rest.forbidden ? pairs_overlay(rest.forbidden, market->required) : market->required;
    const uint32_t *index[SIDES];
    for (int side = 0; side < SIDES; side++)
        index[side] = reduce_side(&rest, market, required, side);
    Guess guess = {0};
    if ((uint64_t)rest.ids[WORKERS].count * rest.ids[JOBS].count >= FEWEST_PAIRS)
        guess = guess_the_rest(&rest, rewards, options,
                               provable ? size_of_matching(&scores, required) : NAN);
    guess.made = matching_moved(guess.made, index);
    for (const Match *pair = required.matches;
         guess.proven && pair < required.matches + required.count; pair++)
        matching_add(&guess.made, WORKERS, pair->id[WORKERS], pair->id[JOBS], 1);
    matching_sort(&guess.made);
    guess.proven = guess.proven && meets_quotas(market, guess.made);
    scope_leave(scope);
    guess.made = matching_moved(guess.made, NULL);
    guess.runners_up = matching_moved(guess.runners_up, index);
    scope_close(scope);
    return guess;
}
