#include "match/explain.h"

#include "base/memory.h"
#include "match/auction/guess.h"
#include "match/flow/flow.h"
#include "match/flow/seat_values.h"
#include "match/required.h"

static const char PARTNERS_FULL[] = "partners are full";

static bool group_is_full(const Market *market, const Loads *loads, int side, uint32_t id)
{
    uint32_t group = quota_group(&market->quotas[side], id);
    return group != NO_ID &&
           loads[side].of_group[group] == market->quotas[side].limits[group].seats;
}

/* The pairs that are used as often as they may be. */
static Pattern used_up(const Market *market, Matching matching, uint32_t pair_capacity)
{
    PatternBuilder builder =
        pattern_begin(market->ids[WORKERS].count, market->ids[JOBS].count, matching.count);
    for (size_t i = 0; i < matching.count; i++) {
        if (matching.matches[i].quantity == pair_capacity)
            pattern_append(&builder, matching.matches[i].id[WORKERS], matching.matches[i].id[JOBS]);
        check_cancel_at(i);
    }
    return pattern_finish(&builder);
}

static const char *reason_for(const Market *market, const Loads *loads, const Pattern *spent,
                              int side, uint32_t id, const ScoreRow *row)
{
    const char *reason = "no allowed pair";
    for (uint32_t at = 0; at < row->count; at++) {
        uint32_t partner = score_row_column(row, at);
        bool open = loads[!side].of_id[partner] < market->capacity[!side][partner] &&
                    !group_is_full(market, loads, !side, partner);
        if (!isfinite(row->scores[at]) || (!open && reason == PARTNERS_FULL) ||
            pattern_find(spent, side == WORKERS ? id : partner, side == WORKERS ? partner : id) !=
                NO_CELL)
            continue;
        if (group_is_full(market, loads, side, id))
            return "group is full";
        if (open)
            return "not worth it";
        reason = PARTNERS_FULL;
    }
    return reason;
}

/* That of optimal_matching itself, so that ties fall the same way; in the indices of `whole`. */
static Guess matching_without_rules(const MarketTerms *terms, const Market *whole, Scores rewards,
                                    OptimalOptions options)
{
    Market seated = market_of(terms, scores_ids(rewards));
    Guess found = optimal_with_runners_up(&seated, rewards, options);
    const uint32_t *index[SIDES] = {ids_locate(&seated.ids[WORKERS], &whole->ids[WORKERS]),
                                    ids_locate(&seated.ids[JOBS], &whole->ids[JOBS])};
    return (Guess){matching_moved(found.made, index), matching_moved(found.runners_up, index),
                   true};
}

Explanation explain_matching(const MarketTerms *terms, Scores rewards, OptimalOptions options)
{
    Explanation explanation = {.market = market_with_seatless(terms, scores_ids(rewards))};
    const Market *market = &explanation.market;
    Guess guess = market_has_rules(market)
                      ? guess_by_auction(market, rewards, options)
                      : matching_without_rules(terms, market, rewards, options);
    const Circuit *circuit = optimal_circuit(market, rewards, options, guess);
    Matching matching = guess.made;
    if (!guess.proven) {
        matching = circuit_matching(circuit);
        warn_of_open_minimums(market, matching);
    }
    Loads loads[SIDES] = {loads_of(market, matching, WORKERS), loads_of(market, matching, JOBS)};
    Pattern spent = used_up(market, matching, options.pair_capacity);
    ScoreMatrix matrices[SIDES] = {circuit->matrix, circuit->matrix};
    score_matrices(market, &rewards, 1, !circuit->row_side, &matrices[!circuit->row_side]);
    for (int side = 0; side < SIDES; side++) {
        ScoreMatrix matrix = matrices[side];
        explanation.seat_values[side] = NEW(double, matrix.rows);
        explanation.filled[side] = loads[side].of_id;
        explanation.reasons[side] = NEW_ZEROED(const char *, matrix.rows);
        ScoreRow row = score_row_new(&matrix);
        for (uint32_t id = 0; id < matrix.rows; id++)
            if (loads[side].of_id[id] < market->capacity[side][id]) {
                score_row_load(&matrix, id, &row);
                explanation.reasons[side][id] = reason_for(market, loads, &spent, side, id, &row);
            }
    }
    find_seat_values(circuit, matrices, explanation.seat_values);
    return explanation;
}
