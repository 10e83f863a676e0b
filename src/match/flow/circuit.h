/*
 * A market as a network: hub -> [group ->] row -> column [-> group] -> hub. Either side may be the
 * rows. Only the pairs that have proved promising are arcs.
 *
 * A cost is three whole numbers, which compare in this order: minimums left open, matches not made,
 * and score. Each has bits of its own, enough for any sum along a path, so none can pay for
 * another.
 */
#ifndef MATCHMC_CIRCUIT_H
#define MATCHMC_CIRCUIT_H

#include <math.h>

#include "match/flow/simplex.h"
#include "match/optimal.h"
#include "match/score_matrix.h"

typedef struct {
    const Market *market;
    OptimalOptions options;
    Lookup rewards;
    Matching required;
    int row_side;
    ScoreMatrix matrix;
    uint32_t first_node[SIDES], first_group[SIDES], hub;
    double most_matches; /* an upper bound */

    /* A gain is a score, negated to minimize. One below least_gain counts as that. */
    double sign, largest, least_gain, scale;
    bool whole, cuts_losses;
    int score_bits;
    /* Pairs that gain less may not be made; or if `counting`, cost 1 where the others cost 0. */
    double floor;
    bool counting;
    bool thrifty; /* in counting, the pairs just above the floor are tried first, not the best */

    Network network;
    uint32_t first_pair, first_free_pair; /* the required pairs' arcs lie between */
} Circuit;

/* With no network yet. Fails if the required pairs cannot be made. */
Circuit *circuit_new(const Market *market, Scores rewards, OptimalOptions options);
/* Sets the scale for gains down to `least_gain`. */
void circuit_measure(Circuit *circuit, double least_gain);
void circuit_fail_for_digits(void) __attribute__((noreturn));
/* Starts with no flow, and no pairs but the required. */
void circuit_restart(Circuit *circuit);
void circuit_add_pair(Circuit *circuit, const uint32_t id[SIDES], double gain);
/* The node through which an id's seats pass: its group's, or the hub. */
uint32_t circuit_parent(const Circuit *circuit, int side, uint32_t id);
/* What one more seat, above the minimum, costs on the way between an id and its parent. */
Cost circuit_seat_cost(const Circuit *circuit, int side, uint32_t id);
/* The pair of an arc from first_pair on, with its flow as the quantity. */
Match circuit_match(const Circuit *circuit, const Arc *arc);
/* Sorted, and with the required pairs. */
Matching circuit_matching(const Circuit *circuit);

static inline double circuit_gain(const Circuit *circuit, Match match)
{
    return circuit->sign * lookup_score(&circuit->rewards, match.id[WORKERS], match.id[JOBS]);
}

static inline Cost circuit_cost(const Circuit *circuit, double gain)
{
    if (circuit->counting)
        return gain < circuit->floor;
    return -(Cost)(fmax(gain, circuit->least_gain) * circuit->scale);
}

/* The part of a cost that outranks scores; and the rest, as a gain. */
static inline Cost circuit_tier(const Circuit *circuit, Cost cost)
{
    return (cost + ((Cost)1 << (circuit->score_bits - 1))) >> circuit->score_bits;
}

static inline double circuit_gain_of(const Circuit *circuit, Cost cost)
{
    return (double)(circuit_tier(circuit, cost) * ((Cost)1 << circuit->score_bits) - cost) /
           circuit->scale;
}

#endif
