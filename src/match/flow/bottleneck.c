#include "match/flow/bottleneck.h"

#include <float.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/flow/pricing.h"

enum { MODEST_ROUNDS = 4 };

/* Each pair arc's gain, by arc. */
static double *gains_of(const Circuit *circuit)
{
    double *gains = NEW(double, circuit->network.arc_count);
    for (uint32_t at = circuit->first_pair; at < circuit->network.arc_count; at++) {
        gains[at] = circuit_gain(circuit, circuit_match(circuit, &circuit->network.arcs[at]));
        check_cancel_at(at);
    }
    return gains;
}

/* Makes as few matches below the floor as the arcs allow. Returns the worst gain that is left. */
static double try_floor(Circuit *circuit, const double *gains, double floor)
{
    Network *network = &circuit->network;
    circuit->floor = floor;
    for (uint32_t at = circuit->first_pair; at < network->arc_count; at++)
        network->arcs[at].cost = circuit_cost(circuit, gains[at]);
    network_reprice(network);
    network_optimise(network);
    double worst = INFINITY;
    for (uint32_t at = circuit->first_pair; at < network->arc_count; at++)
        if (network->arcs[at].flow > 0 || at < circuit->first_free_pair)
            worst = fmin(worst, gains[at]);
    return worst;
}

/* By bisection, the best floor among the arcs, given one that they reach. */
static double best_floor_of_arcs(Circuit *circuit, const double *gains, double reached)
{
    uint32_t low = 0, high = circuit->network.arc_count - circuit->first_pair;
    const double *pair_gains = gains + circuit->first_pair;
    const uint32_t *order = order_descending(pair_gains, high);
    for (bool first = true; low < high; first = false) {
        while (high > low && pair_gains[order[high - 1]] <= reached)
            high--;
        if (low == high)
            break;
        /* Often the floor cannot rise at all, so the least step comes first. */
        uint32_t middle = first ? high - 1 : low + (high - low) / 2;
        double floor = pair_gains[order[middle]];
        reached = fmax(reached, try_floor(circuit, gains, floor));
        while (reached < floor &&
               (low <= middle || (low < high && pair_gains[order[low]] == floor)))
            low++;
    }
    return reached;
}

/* Adds pairs until they reach the floor, or none would help. Returns the worst gain that is left.
 */
static double strive_for(Circuit *circuit, double floor)
{
    double worst;
    uint32_t round = 0;
    circuit->thrifty = true;
    do {
        double *gains = gains_of(circuit);
        worst = try_floor(circuit, gains, floor);
        release(gains);
    } while (worst < floor && add_promising_pairs(circuit, round++));
    circuit->thrifty = false;
    return worst;
}

Matching raise_floor(Circuit *circuit)
{
    circuit->counting = true;
    circuit_restart(circuit);
    solve_circuit(circuit);
    double reached = -INFINITY, ceiling = INFINITY;
    for (size_t i = 0; i < circuit->required.count; i++)
        ceiling = fmin(ceiling, circuit_gain(circuit, circuit->required.matches[i]));
    /* No pair is promising just above the floor only once the potentials prove it the highest. */
    double too_high = fmin(ceiling, circuit->largest);
    for (uint32_t round = 0;
         round == 0 || (reached < ceiling && add_promising_pairs(circuit, round)); round++) {
        /* Where each round only lets the floor creep up, bisection brings the pairs that matter. */
        if (round >= MODEST_ROUNDS && reached < too_high) {
            double middle = reached / 2 + too_high / 2;
            reached = fmax(reached, strive_for(circuit, middle));
            too_high = reached < middle ? middle : too_high;
        }
        Scope scope = scope_open();
        const double *gains = gains_of(circuit);
        reached = best_floor_of_arcs(
            circuit, gains, round == 0 ? try_floor(circuit, gains, circuit->floor) : reached);
        try_floor(circuit, gains, nextafter(reached, INFINITY));
        scope_close(scope);
    }

    Matching above = {0};
    for (uint32_t at = circuit->first_free_pair; at < circuit->network.arc_count; at++) {
        Match match = circuit_match(circuit, &circuit->network.arcs[at]);
        if (circuit_gain(circuit, match) >= reached)
            matching_add(&above, WORKERS, match.id[WORKERS], match.id[JOBS], 1);
        check_cancel_at(at);
    }
    release(circuit->network.arcs);
    circuit->counting = false;
    circuit->floor = fmin(reached, DBL_MAX);
    return above;
}
