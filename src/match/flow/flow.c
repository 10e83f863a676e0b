#include "match/flow/flow.h"

#include "match/flow/bottleneck.h"
#include "match/flow/pricing.h"

/* Of the largest gain in use: how low a finer scale reaches. */
static const double FINER_REACH = 0x1p20;

/* The largest size of a gain in use; infinite if one was raised to least_gain. */
static double largest_in_use(const Circuit *circuit)
{
    double largest = 0;
    for (uint32_t at = circuit->first_pair; at < circuit->network.arc_count; at++) {
        const Arc *arc = &circuit->network.arcs[at];
        double gain = arc->flow > 0 ? circuit_gain(circuit, circuit_match(circuit, arc)) : 0;
        largest = gain < circuit->least_gain ? INFINITY : fmax(largest, fabs(gain));
        check_cancel_at(at);
    }
    return largest;
}

static bool nothing_is_rounded(const Circuit *circuit)
{
    ScoreRow row = score_row_new(&circuit->matrix);
    for (uint32_t i = 0; i < circuit->matrix.rows; i++) {
        score_row_load(&circuit->matrix, i, &row);
        for (uint32_t at = 0; at < row.count; at++) {
            double units =
                fmax(circuit->sign * row.scores[at], circuit->least_gain) * circuit->scale;
            if (units != floor(units))
                return false;
        }
    }
    return true;
}

/* Rounding may take a part of the tolerance. */
static bool is_fine_enough(const Circuit *circuit)
{
    if (circuit->whole && circuit->scale >= 1)
        return true;
    return circuit->most_matches / circuit->scale <= FLOW_TOLERANCE / 4 * size_of_total(circuit) ||
           nothing_is_rounded(circuit);
}

/*
 * Losses that dwarf the rest, as if to forbid a pair, are cut to size. That is sound while no such
 * pair is made.
 */
static void refine_scale(Circuit *circuit)
{
    for (double in_use; isinf(in_use = largest_in_use(circuit)) || !is_fine_enough(circuit);) {
        double coarse = circuit->scale;
        if (isfinite(in_use))
            circuit_measure(circuit, -FINER_REACH * fmax(in_use, 1 / coarse));
        if (circuit->scale == coarse)
            circuit_fail_for_digits();
        circuit_restart(circuit);
        solve_circuit(circuit);
    }
}

static bool same_pair(Match first, Match second)
{
    return first.id[WORKERS] == second.id[WORKERS] && first.id[JOBS] == second.id[JOBS];
}

/* Adds the pairs that reach the floor. Of those that are listed twice, or are arcs, none again. */
static void add_pairs(Circuit *circuit, Matching pairs, Matching more)
{
    Scope scope = scope_open();
    Matching all = {0};
    for (uint32_t at = circuit->first_pair; at < circuit->network.arc_count; at++) {
        Match arc = circuit_match(circuit, &circuit->network.arcs[at]);
        matching_add(&all, WORKERS, arc.id[WORKERS], arc.id[JOBS], 0);
        check_cancel_at(at);
    }
    for (size_t i = 0; i < pairs.count + more.count; i++) {
        Match pair = i < pairs.count ? pairs.matches[i] : more.matches[i - pairs.count];
        matching_add(&all, WORKERS, pair.id[WORKERS], pair.id[JOBS], 1);
        check_cancel_at(i);
    }
    matching_sort(&all); /* stable, so an arc comes before its twins */
    for (size_t i = 0; i < all.count; i++) {
        Match pair = all.matches[i];
        check_cancel_at(i);
        if (pair.quantity == 0 || (i > 0 && same_pair(pair, all.matches[i - 1])))
            continue;
        double gain = circuit_gain(circuit, pair);
        if (isfinite(gain) && gain >= circuit->floor)
            circuit_add_pair(circuit, pair.id, gain);
    }
    scope_close(scope);
}

Circuit *optimal_circuit(const Market *market, Scores rewards, OptimalOptions options, Guess guess)
{
    Circuit *circuit = circuit_new(market, rewards, options);
    Matching above_floor = options.worst_first ? raise_floor(circuit) : (Matching){0};
    circuit_restart(circuit);
    /* Pivots are cheap while the flow is right already. */
    add_pairs(circuit, guess.made, (Matching){0});
    network_optimise(&circuit->network);
    add_pairs(circuit, guess.runners_up, above_floor);
    solve_circuit(circuit);
    refine_scale(circuit);
    return circuit;
}
