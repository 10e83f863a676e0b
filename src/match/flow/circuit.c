#include "match/flow/circuit.h"

#include <float.h>

#include "base/memory.h"
#include "match/required.h"

/* A path passes the hub once, so a reduced cost holds at most 5 matches. */
enum { COST_BITS = 126, MATCH_BITS = 4 };

static int path_bits(const Circuit *circuit)
{
    return ilogb(circuit->hub + 2.0) + 4;
}

void circuit_measure(Circuit *circuit, double least_gain)
{
    ScoreRow row = score_row_new(&circuit->matrix);
    double highest = 0, lowest = 0;
    circuit->whole = !circuit->matrix.low_rank;
    for (uint32_t i = 0; i < circuit->matrix.rows; i++) {
        score_row_load(&circuit->matrix, i, &row);
        for (uint32_t at = 0; at < row.count; at++) {
            double score = row.scores[at];
            if (score > highest)
                highest = score;
            if (score < lowest && score > -INFINITY)
                lowest = score;
        }
        for (uint32_t at = 0; circuit->whole && at < row.count; at++)
            circuit->whole = row.scores[at] == floor(row.scores[at]);
    }
    release(row.scores);
    double best = circuit->sign > 0 ? highest : -lowest,
           worst = circuit->sign > 0 ? lowest : -highest;
    circuit->cuts_losses = least_gain > worst;
    circuit->least_gain = fmax(least_gain, worst);
    circuit->largest = fmax(fmax(best, -circuit->least_gain), circuit->whole ? 1 : 1e-270);
    circuit->scale =
        ldexp(1, circuit->score_bits - path_bits(circuit) - ilogb(circuit->largest) - 1);
}

void circuit_fail_for_digits(void)
{
    fail(FAULT_RANGE, "scores span too many digits for rules or explanations; pass pairs that must "
                      "not be made as forbidden");
}

Circuit *circuit_new(const Market *market, Scores rewards, OptimalOptions options)
{
    Circuit *circuit = NEW(Circuit, 1);
    *circuit =
        (Circuit){.market = market,
                  .options = options,
                  .rewards = lookup_of(rewards, market->ids),
                  .required = required_matches(market, rewards),
                  .row_side = market->ids[JOBS].count > market->ids[WORKERS].count ? JOBS : WORKERS,
                  .most_matches = (double)market->ids[WORKERS].count * market->ids[JOBS].count *
                                  options.pair_capacity,
                  .sign = options.minimize ? -1 : 1,
                  .floor = -DBL_MAX};
    for (int side = 0; side < SIDES; side++) {
        circuit->first_node[side] = circuit->hub;
        circuit->first_group[side] = circuit->hub + market->ids[side].count;
        circuit->hub = circuit->first_group[side] + market->quotas[side].groups.count;
        double seats = 0;
        for (uint32_t i = 0; i < market->ids[side].count; i++)
            seats += market->capacity[side][i];
        circuit->most_matches = fmin(circuit->most_matches, seats);
    }
    circuit->score_bits = COST_BITS - MATCH_BITS - path_bits(circuit);
    score_matrices(market, &rewards, 1, circuit->row_side, &circuit->matrix);
    circuit_measure(circuit, -INFINITY);
    return circuit;
}

uint32_t circuit_parent(const Circuit *circuit, int side, uint32_t id)
{
    uint32_t group = quota_group(&circuit->market->quotas[side], id);
    return group == NO_ID ? circuit->hub : circuit->first_group[side] + group;
}

static Cost match_cost(const Circuit *circuit, int side)
{
    return side == circuit->row_side && circuit->options.most_pairs
               ? -((Cost)1 << circuit->score_bits)
               : 0;
}

Cost circuit_seat_cost(const Circuit *circuit, int side, uint32_t id)
{
    return circuit_parent(circuit, side, id) == circuit->hub ? match_cost(circuit, side) : 0;
}

static void add_seats(Circuit *circuit, int side, uint32_t node, uint32_t parent, uint32_t seats,
                      Cost cost)
{
    bool rows = side == circuit->row_side;
    if (seats > 0)
        network_add(&circuit->network, rows ? parent : node, rows ? node : parent, seats, cost);
}

static void add_side(Circuit *circuit, int side)
{
    const Market *market = circuit->market;
    const Quotas *quotas = &market->quotas[side];
    Loads pinned = loads_of(market, circuit->required, side);
    Cost minimum = -((Cost)1 << (circuit->score_bits + MATCH_BITS));
    const uint64_t *members_seats =
        seats_by_group(quotas, market->capacity[side], market->ids[side].count);
    for (uint32_t i = 0; i < market->ids[side].count; i++) {
        uint32_t node = circuit->first_node[side] + i, parent = circuit_parent(circuit, side, i),
                 least = GREATER(quota_minimum(quotas, i), pinned.of_id[i]);
        Cost cost = circuit_seat_cost(circuit, side, i);
        add_seats(circuit, side, node, parent, least - pinned.of_id[i], cost + minimum);
        add_seats(circuit, side, node, parent, market->capacity[side][i] - least, cost);
    }
    for (uint32_t group = 0; group < quotas->groups.count; group++) {
        GroupLimits limits = quotas->limits[group];
        uint32_t node = circuit->first_group[side] + group,
                 taken = (uint32_t)pinned.of_group[group], least = GREATER(limits.minimum, taken);
        add_seats(circuit, side, node, circuit->hub, least - taken,
                  match_cost(circuit, side) + minimum);
        if (limits.seats != NO_QUOTA)
            add_seats(circuit, side, node, circuit->hub, limits.seats - least,
                      match_cost(circuit, side));
        /* No limit is more than its ids can fill, which one arc may not hold. */
        for (uint64_t room = 0; limits.seats == NO_QUOTA && room <= members_seats[group];
             room += MAX_CAPACITY)
            add_seats(circuit, side, node, circuit->hub, MAX_CAPACITY, match_cost(circuit, side));
    }
}

void circuit_add_pair(Circuit *circuit, const uint32_t id[SIDES], double gain)
{
    int rows = circuit->row_side;
    network_add(&circuit->network, circuit->first_node[rows] + id[rows],
                circuit->first_node[!rows] + id[!rows], circuit->options.pair_capacity,
                circuit_cost(circuit, gain));
}

void circuit_restart(Circuit *circuit)
{
    circuit->network = network_new(circuit->hub + 1);
    for (int side = 0; side < SIDES; side++)
        add_side(circuit, side);
    circuit->first_pair = circuit->network.arc_count;
    for (size_t i = 0; i < circuit->required.count; i++) {
        Match match = circuit->required.matches[i];
        circuit_add_pair(circuit, match.id, circuit_gain(circuit, match));
        circuit->network.arcs[circuit->first_pair + i].capacity--;
    }
    circuit->first_free_pair = circuit->network.arc_count;
}

Match circuit_match(const Circuit *circuit, const Arc *arc)
{
    Match match = {.quantity = arc->flow};
    match.id[circuit->row_side] = arc->from - circuit->first_node[circuit->row_side];
    match.id[!circuit->row_side] = arc->to - circuit->first_node[!circuit->row_side];
    return match;
}

Matching circuit_matching(const Circuit *circuit)
{
    Matching matching = {0};
    for (uint32_t at = circuit->first_pair; at < circuit->network.arc_count; at++) {
        Match match = circuit_match(circuit, &circuit->network.arcs[at]);
        match.quantity += at < circuit->first_free_pair;
        if (match.quantity > 0)
            matching_add(&matching, WORKERS, match.id[WORKERS], match.id[JOBS], match.quantity);
        check_cancel_at(at);
    }
    matching_sort(&matching);
    return matching;
}
