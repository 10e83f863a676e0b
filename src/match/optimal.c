#include "match/optimal.h"

#include "base/memory.h"
#include "match/auction/transport.h"
#include "match/flow/flow.h"
#include "match/kinds.h"
#include "match/required.h"

void warn_of_open_minimums(const Market *market, Matching matching)
{
    double open = 0;
    int example_side = 0;
    uint32_t example = 0, filled = 0;
    for (int side = 0; side < SIDES; side++) {
        const uint32_t *loads = loads_of(market, matching, side).of_id;
        for (uint32_t i = 0; i < market->ids[side].count; i++) {
            uint32_t minimum = quota_minimum(&market->quotas[side], i);
            if (loads[i] < minimum && open == 0) {
                example_side = side;
                example = i;
                filled = loads[i];
            }
            open += minimum - LESSER(loads[i], minimum);
            check_cancel_at(i);
        }
    }
    if (open > 0)
        warn("No matching fills more of them. explain_matching says what is in the way.",
             "%.0f of the minimum seats cannot be filled: %s \"%s\" gets %u of %u", open,
             SIDE_NAMES[example_side], id_label(ids_at(&market->ids[example_side], example)),
             filled, quota_minimum(&market->quotas[example_side], example));
}

/* The auction is the faster, but is exact under no rule beyond seats. */
static Matching solve(const Market *market, Scores rewards, OptimalOptions options,
                      Matching *runners_up)
{
    if (!market_has_rules(market) && !options.worst_first) {
        const Kinds *kinds = kinds_of(market, rewards, options);
        return kinds ? kinds_deal(kinds, matching_by_auction(&kinds->market, rewards,
                                                             kinds->options, NULL))
                     : matching_by_auction(market, rewards, options, runners_up);
    }
    Matching matching = circuit_matching(optimal_circuit(market, rewards, options, (Guess){0}));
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
    found = (Guess){matching_moved(found.made, NULL), matching_moved(found.runners_up, NULL)};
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
