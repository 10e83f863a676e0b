#include "match/flow/seat_values.h"

#include "base/memory.h"
#include "match/flow/label.h"
#include "match/flow/pricing.h"

/* Beyond any path, in tiers and in score. */
#define UNREACHED ((Cost)1 << 126)

typedef struct {
    Cost key;
    uint32_t node;
} Visit;

/* Dijkstra's method from a parent: along the arcs for the columns, and against them for the rows.
 */
typedef struct {
    const Circuit *circuit;
    int side;
    bool along;
    const ScoreMatrix *matrix;
    Incidence incidence;
    ScoreRow row;
    Cost *distances;
    Label *labels; /* of the side's ids */
    bool *settled, *present;
    uint32_t *reached, reached_count;
    Visit *heap;
    uint32_t *places, heap_count; /* in the heap */
    double tolerance;
    /* From the hub. A search from a group passes over what is no further by way of the hub. */
    const Cost *hub_distances;
    const Label *hub_labels;
    Cost to_hub, least_saving;
} Search;

/* Less its potential, no arc shortens a distance. */
static Cost key_of(const Search *search, uint32_t node, Cost distance)
{
    Cost potential = potential_of(&search->circuit->network, node);
    return search->along ? distance - potential : distance + potential;
}

static void set_distance(Search *search, uint32_t node, Cost distance)
{
    uint32_t id = node - search->circuit->first_node[search->side];
    search->distances[node] = distance;
    if (id < search->matrix->columns)
        search->labels[id] = label_of(search->circuit, distance, false);
}

static void put(Search *search, uint32_t at, Visit visit)
{
    search->heap[at] = visit;
    search->places[visit.node] = at;
}

static bool has_detour(const Search *search)
{
    return search->to_hub != UNREACHED;
}

static void reach(Search *search, uint32_t node, Cost distance)
{
    if (search->settled[node] || distance >= search->distances[node] ||
        (has_detour(search) &&
         distance - search->to_hub + search->least_saving >= search->hub_distances[node]))
        return;
    if (search->distances[node] == UNREACHED) {
        search->reached[search->reached_count++] = node;
        search->places[node] = search->heap_count++;
    }
    set_distance(search, node, distance);
    Visit visit = {key_of(search, node, distance), node};
    uint32_t at = search->places[node];
    for (; at > 0 && search->heap[(at - 1) / 2].key > visit.key; at = (at - 1) / 2)
        put(search, at, search->heap[(at - 1) / 2]);
    put(search, at, visit);
}

static uint32_t take_nearest(Search *search)
{
    const Visit *heap = search->heap, last = heap[--search->heap_count];
    uint32_t nearest = heap[0].node, at = 0;
    for (uint32_t child = 1; child < search->heap_count; at = child, child = 2 * child + 1) {
        child += child + 1 < search->heap_count && heap[child + 1].key < heap[child].key;
        if (last.key <= heap[child].key)
            break;
        put(search, at, heap[child]);
    }
    put(search, at, last);
    return nearest;
}

static void follow_arcs(Search *search, uint32_t node, bool present)
{
    for (uint32_t i = search->incidence.start[node]; i < search->incidence.start[node + 1]; i++) {
        const Arc *arc = &search->circuit->network.arcs[search->incidence.arcs[i]];
        uint32_t other = arc->from + arc->to - node;
        bool adding = (arc->from == node) == search->along;
        search->present[other] = present;
        if (present && (adding ? arc->flow < arc->capacity : arc->flow > 0))
            reach(search, other, search->distances[node] + (adding ? arc->cost : -arc->cost));
    }
}

static void follow_pairs(Search *search, uint32_t node)
{
    const Circuit *circuit = search->circuit;
    uint32_t id = node - circuit->first_node[!search->side];
    if (id >= search->matrix->rows)
        return;
    score_row_load(search->matrix, id, &search->row);
    Cost distance = search->distances[node];
    Label own = label_of(circuit, distance - (has_detour(search) ? search->to_hub : 0), true);
    const Label *labels = has_detour(search) ? search->hub_labels : search->labels;
    for (uint32_t at = 0; at < search->row.count; at++) {
        uint32_t column = score_row_column(&search->row, at),
                 other = circuit->first_node[search->side] + column;
        double gain = circuit->sign * search->row.scores[at];
        if (margin_of(own, GREATER(gain, circuit->least_gain), labels[column]) >
                search->tolerance &&
            isfinite(gain) && !search->present[other])
            reach(search, other, distance + circuit_cost(circuit, gain));
    }
}

/* Settles every node whose key is below the horizon. */
static void search_from(Search *search, uint32_t start, Cost horizon)
{
    for (uint32_t i = 0; i < search->reached_count; i++) {
        set_distance(search, search->reached[i], UNREACHED);
        search->settled[search->reached[i]] = false;
        check_cancel_at(i);
    }
    search->heap_count = search->reached_count = 0;
    reach(search, start, 0);
    for (size_t step = 0; search->heap_count > 0 && search->heap[0].key < horizon; step++) {
        uint32_t node = take_nearest(search);
        check_cancel_at(step);
        search->settled[node] = true;
        follow_arcs(search, node, true);
        follow_pairs(search, node);
        follow_arcs(search, node, false);
    }
}

static Search search_from_hub(const Circuit *circuit, int side, const ScoreMatrix *matrix,
                              Incidence incidence)
{
    uint32_t nodes = circuit->network.node_count;
    Search search = {.circuit = circuit,
                     .side = side,
                     .along = side != circuit->row_side,
                     .matrix = matrix,
                     .incidence = incidence,
                     .row = score_row_new(matrix),
                     .distances = NEW(Cost, nodes),
                     .labels = NEW(Label, matrix->columns),
                     .settled = NEW_ZEROED(bool, nodes),
                     .present = NEW_ZEROED(bool, nodes),
                     .reached = NEW(uint32_t, nodes),
                     .heap = NEW(Visit, nodes),
                     .places = NEW(uint32_t, nodes),
                     .tolerance = pair_tolerance(circuit),
                     .to_hub = UNREACHED};
    for (uint32_t node = 0; node < nodes; node++) {
        set_distance(&search, node, UNREACHED);
        check_cancel_at(node);
    }
    search.least_saving = (Cost)(search.tolerance * circuit->scale);
    search_from(&search, circuit->hub, UNREACHED);
    search.hub_distances = CLONE(Cost, search.distances, nodes);
    search.hub_labels = CLONE(Label, search.labels, matrix->columns);
    return search;
}

/* Where the latest search began at the id's parent. */
static double value_of(const Search *search, uint32_t id)
{
    const Circuit *circuit = search->circuit;
    uint32_t node = circuit->first_node[search->side] + id;
    Cost distance = search->distances[node];
    if (has_detour(search) && search->hub_distances[node] != UNREACHED)
        distance = LESSER(distance, search->to_hub + search->hub_distances[node]);
    Cost cycle = distance + circuit_seat_cost(circuit, search->side, id);
    if (cycle < 0 && circuit->cuts_losses &&
        circuit_gain_of(circuit, cycle) < circuit->least_gain / 2)
        circuit_fail_for_digits();
    return cycle < 0 ? circuit->sign * circuit_gain_of(circuit, cycle) + 0.0 : 0;
}

/* `to_hub` has each node's distance to the hub, in the search's direction. */
static void value_side(Search *search, const Cost *to_hub, double *values)
{
    const Circuit *circuit = search->circuit;
    const Quotas *quotas = &circuit->market->quotas[search->side];
    uint32_t *first_member = NEW_ZEROED(uint32_t, quotas->groups.count),
             *next_member = NEW(uint32_t, search->matrix->columns);
    for (uint32_t id = 0; id < search->matrix->columns; id++) {
        uint32_t group = quota_group(quotas, id);
        if (group == NO_ID) {
            values[id] = value_of(search, id);
        } else {
            next_member[id] = first_member[group];
            first_member[group] = id + 1;
        }
        check_cancel_at(id);
    }
    for (uint32_t group = 0; group < quotas->groups.count; group++) {
        report_progress("valuing seats", group, quotas->groups.count);
        uint32_t node = circuit->first_group[search->side] + group;
        /* Past this key, no cycle through a new seat pays. */
        Cost horizon = -UNREACHED;
        for (uint32_t member = first_member[group]; member > 0; member = next_member[member - 1])
            horizon =
                GREATER(horizon, key_of(search, circuit->first_node[search->side] + member - 1, 0));
        search->to_hub = to_hub[node];
        search_from(search, node, horizon);
        for (uint32_t member = first_member[group]; member > 0; member = next_member[member - 1])
            values[member - 1] = value_of(search, member - 1);
    }
}

void find_seat_values(const Circuit *circuit, const ScoreMatrix matrices[SIDES],
                      double *const values[SIDES])
{
    Scope scope = scope_open();
    Incidence incidence = incidence_of(&circuit->network);
    Search searches[SIDES];
    for (int side = 0; side < SIDES; side++)
        searches[side] = search_from_hub(circuit, side, &matrices[!side], incidence);
    for (int side = 0; side < SIDES; side++)
        value_side(&searches[side], searches[!side].hub_distances, values[side]);
    scope_close(scope);
}
