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

/* The auction is the faster, but knows no rule beyond seats. */
static Matching solve(const Market *market, Scores rewards, OptimalOptions options)
{
    if (!market_has_rules(market) && !options.worst_first) {
        const Kinds *kinds = kinds_of(market, rewards, options);
        return kinds
                   ? kinds_deal(kinds, matching_by_auction(&kinds->market, rewards, kinds->options))
                   : matching_by_auction(market, rewards, options);
    }
    Matching matching = circuit_matching(optimal_circuit(market, rewards, options, (Matching){0}));
    warn_of_open_minimums(market, matching);
    return matching;
}

Matching optimal_matching(const Market *market, Scores rewards, OptimalOptions options)
{
    Scope scope = scope_open();
    Matching matching = solve(market, rewards, options);
    scope_leave(scope);
    matching =
        (Matching){CLONE(Match, matching.matches, matching.count), matching.count, matching.count};
    scope_close(scope);
    return matching;
}
