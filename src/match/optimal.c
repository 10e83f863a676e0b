#include "match/optimal.h"

#include "base/memory.h"
#include "match/auction/guess.h"
#include "match/auction/transport.h"
#include "match/flow/flow.h"
#include "match/kinds.h"
#include "match/required.h"

static bool has_single_seats(const Market *market, int side)
{
    return total_of(market->capacity[side], market->ids[side].count) == market->ids[side].count;
}

/* The auction is the faster, but under rules it may fail to prove its result. */
static Matching solve(const Market *market, Scores rewards, OptimalOptions options,
                      Matching *runners_up)
{
    if (!market_has_rules(market) &&
        (!options.worst_first || has_single_seats(market, bidding_side(market)))) {
        const Kinds *kinds = options.worst_first ? NULL : kinds_of(market, rewards, options);
        return kinds ? kinds_deal(kinds, matching_by_auction(&kinds->market, rewards,
                                                             kinds->options, NULL))
                     : matching_by_auction(market, rewards, options, runners_up);
    }
    Guess guess = guess_by_auction(market, rewards, options);
    if (guess.proven)
        return guess.made;
    Matching matching = circuit_matching(optimal_circuit(market, rewards, options, guess));
    warn_of_open_minimums(market, matching);
    return matching;
}

static Guess solve_in_scope(const Market *market, Scores rewards, OptimalOptions options,
                            bool with_runners_up)
{
    Scope scope = scope_open();
    Guess found = {0};
    found.made = solve(market, rewards, options, with_runners_up ? &found.runners_up : NULL);
    scope_leave(scope);
    found = (Guess){matching_moved(found.made, NULL), matching_moved(found.runners_up, NULL), true};
    scope_close(scope);
    return found;
}

Matching optimal_matching(const Market *market, Scores rewards, OptimalOptions options)
{
    return solve_in_scope(market, rewards, options, false).made;
}

Guess optimal_with_runners_up(const Market *market, Scores rewards, OptimalOptions options)
{
    return solve_in_scope(market, rewards, options, true);
}
