#include "match/flow/pricing.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "match/flow/label.h"

enum { SPARE_PAIRS = 4, MOST_NEW_PAIRS = 1024, SAMPLED_ARCS = 512, ROUNDS_THAT_DROP = 20 };

typedef struct {
    Circuit *circuit;
    Label *columns;
    bool *present; /* by column: the pair with the row at hand is an arc already */
    ScoreRow row;
    Shortlist best;
    double sign, tolerance;
    Cost least_saving;
} Pricing;

double size_of_total(const Circuit *circuit)
{
    long double total = 0;
    for (uint32_t at = circuit->first_pair; at < circuit->network.arc_count; at++) {
        const Arc *arc = &circuit->network.arcs[at];
        double quantity = (double)arc->flow + (at < circuit->first_free_pair);
        if (quantity > 0)
            total += quantity * (long double)(circuit->rewards.scores.model && arc->cost < 0
                                                  ? -arc->cost
                                                  : arc->cost);
        check_cancel_at(at);
    }
    return fabs((double)total) / circuit->scale;
}

double pair_tolerance(const Circuit *circuit)
{
    if (circuit->counting)
        return 0;
    return circuit->whole
               ? 0.5
               : FLOW_TOLERANCE * size_of_total(circuit) / fmax(circuit->most_matches, 1);
}

static bool is_promising(const Pricing *pricing, uint32_t node, uint32_t at)
{
    const Circuit *circuit = pricing->circuit;
    uint32_t column = score_row_column(&pricing->row, at);
    double gain = circuit->sign * pricing->row.scores[at];
    if (pricing->present[column] || !isfinite(gain) || gain < circuit->floor)
        return false;
    Arc arc = {circuit_cost(circuit, gain), node, circuit->first_node[!circuit->row_side] + column,
               0, 0};
    return reduced_cost(&circuit->network, &arc) < -pricing->least_saving;
}

static void add_pair(Pricing *pricing, uint32_t row, uint32_t at)
{
    Circuit *circuit = pricing->circuit;
    uint32_t id[SIDES];
    id[circuit->row_side] = row;
    id[!circuit->row_side] = score_row_column(&pricing->row, at);
    circuit_add_pair(circuit, id, circuit->sign * pricing->row.scores[at]);
}

/* The next entry before `end` whose margin is above `least`, or `end`. */
static uint32_t next_above(const Pricing *pricing, Label own, uint32_t at, uint32_t end,
                           double least)
{
    const ScoreRow row = pricing->row;
    const double sign = pricing->sign, least_gain = pricing->circuit->least_gain;
    for (; at < end; at++) {
        double gain = sign * row.scores[at];
        if (margin_of(own, GREATER(gain, least_gain),
                      pricing->columns[score_row_column(&row, at)]) > least)
            break;
    }
    return at;
}

/*
 * Adds the row's best pairs. Rows often agree on those, so each starts at a column of its own and
 * adds the first pairs that it finds too.
 */
static void price_row(Pricing *pricing, uint32_t row, uint32_t round)
{
    Circuit *circuit = pricing->circuit;
    uint32_t node = circuit->first_node[circuit->row_side] + row, count = pricing->row.count,
             seats = LESSER(circuit->market->capacity[circuit->row_side][row],
                            (uint32_t)MOST_NEW_PAIRS);
    uint32_t start = (uint32_t)(mix_bits((uint64_t)round << 32 | row) % GREATER(count, 1)),
             casual = seats / 2 + 1;
    Label own = label_of(circuit, potential_of(&circuit->network, node), true);
    Shortlist *best = &pricing->best;
    shortlist_restart(best, seats + SPARE_PAIRS);
    double least = pricing->tolerance;
    for (int lap = 0; lap < 2; lap++) {
        uint32_t end = lap == 0 ? count : start;
        for (uint32_t at = lap == 0 ? start : 0;
             (at = next_above(pricing, own, at, end, least)) < end; at++) {
            if (!is_promising(pricing, node, at))
                continue;
            if (casual > 0) {
                casual--;
                add_pair(pricing, row, at);
                continue;
            }
            double margin = margin_of(own, pricing->sign * pricing->row.scores[at],
                                      pricing->columns[score_row_column(&pricing->row, at)]);
            shortlist_offer(best, descending_key(margin), (uint64_t)lap << 32 | at);
            least = fmax(least, shortlist_least_score(best));
        }
    }
    shortlist_sort(best);
    for (size_t i = 0; i < best->count; i++)
        add_pair(pricing, row, (uint32_t)best->items[i].index);
}

static void mark_present(Pricing *pricing, Incidence incidence, uint32_t node, bool present)
{
    const Circuit *circuit = pricing->circuit;
    for (uint32_t i = incidence.start[node]; i < incidence.start[node + 1]; i++)
        if (incidence.arcs[i] >= circuit->first_pair)
            pricing->present[circuit->network.arcs[incidence.arcs[i]].to -
                             circuit->first_node[!circuit->row_side]] = present;
}

bool add_promising_pairs(Circuit *circuit, uint32_t round)
{
    const ScoreMatrix *matrix = &circuit->matrix;
    uint32_t before = circuit->network.arc_count;
    Scope scope = scope_open();
    Pricing pricing = {circuit,
                       NEW(Label, matrix->columns),
                       NEW_ZEROED(bool, matrix->columns),
                       score_row_new(matrix),
                       shortlist_new(MOST_NEW_PAIRS + SPARE_PAIRS),
                       circuit->thrifty ? -circuit->sign : circuit->sign,
                       pair_tolerance(circuit),
                       0};
    pricing.least_saving = (Cost)(pricing.tolerance * circuit->scale);
    for (uint32_t column = 0; column < matrix->columns; column++) {
        pricing.columns[column] = label_of(
            circuit,
            potential_of(&circuit->network, circuit->first_node[!circuit->row_side] + column),
            false);
        check_cancel_at(column);
    }
    Incidence incidence = incidence_of(&circuit->network);
    for (uint32_t row = 0; row < matrix->rows; row++) {
        uint32_t node = circuit->first_node[circuit->row_side] + row;
        report_progress("matching under rules", row, matrix->rows);
        score_row_load(matrix, row, &pricing.row);
        mark_present(&pricing, incidence, node, true);
        price_row(&pricing, row, round);
        mark_present(&pricing, incidence, node, false);
    }
    scope_close(scope);
    return circuit->network.arc_count > before;
}

/* Keeps about `wanted` of the unused pairs, the nearest to paying, so that pivots stay cheap. */
static void drop_poor_pairs(Circuit *circuit, double wanted)
{
    Network *network = &circuit->network;
    uint32_t count = network->arc_count - circuit->first_free_pair;
    if (count < SAMPLED_ARCS || count < 1.5 * wanted)
        return;
    double sample[SAMPLED_ARCS];
    for (uint64_t i = 0; i < SAMPLED_ARCS; i++)
        sample[i] = (double)reduced_cost(
            network, &network->arcs[circuit->first_free_pair + mix_bits(i) % count]);
    Scope scope = scope_open();
    double most = sample[order_descending(
        sample, SAMPLED_ARCS)[(size_t)((1 - wanted / count) * (SAMPLED_ARCS - 1))]];
    network_prune(network, circuit->first_free_pair, (Cost)most);
    scope_close(scope);
}

void solve_circuit(Circuit *circuit)
{
    network_optimise(&circuit->network);
    for (uint32_t round = 0, before = circuit->network.arc_count;
         add_promising_pairs(circuit, round); round++) {
        uint32_t added = circuit->network.arc_count - before;
        network_optimise(&circuit->network);
        /* From some round on every pair stays, or the rounds might never end. */
        if (round < ROUNDS_THAT_DROP && added > circuit->matrix.rows && !circuit->counting)
            drop_poor_pairs(circuit, added);
        before = circuit->network.arc_count;
    }
}
