#include "match/flow/seat_values.h"

#include "base/memory.h"
#include "match/flow/label.h"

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
    size_t heap_count, heap_room;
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

static void reach(Search *search, uint32_t node, Cost distance)
{
    if (search->settled[node] || distance >= search->distances[node])
        return;
    if (search->distances[node] == UNREACHED)
        search->reached[search->reached_count++] = node;
    set_distance(search, node, distance);
    if (search->heap_count == search->heap_room)
        search->heap = RESIZE(Visit, search->heap, search->heap_room *= 2);
    Visit visit = {key_of(search, node, distance), node};
    size_t at = search->heap_count++;
    for (; at > 0 && search->heap[(at - 1) / 2].key > visit.key; at = (at - 1) / 2)
        search->heap[at] = search->heap[(at - 1) / 2];
    search->heap[at] = visit;
}

static Visit nearest(Search *search)
{
    Visit *heap = search->heap, top = heap[0], last = heap[--search->heap_count];
    size_t at = 0;
    for (size_t child = 1; child < search->heap_count; at = child, child = 2 * child + 1) {
        child += child + 1 < search->heap_count && heap[child + 1].key < heap[child].key;
        if (last.key <= heap[child].key)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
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
    Label own = label_of(circuit, search->distances[node], true);
    for (uint32_t at = 0; at < search->row.count; at++) {
        uint32_t column = score_row_column(&search->row, at),
                 other = circuit->first_node[search->side] + column;
        double gain = circuit->sign * search->row.scores[at];
        if (margin_of(own, GREATER(gain, circuit->least_gain), search->labels[column]) > 0 &&
            isfinite(gain) && !search->present[other])
            reach(search, other, search->distances[node] + circuit_cost(circuit, gain));
    }
}

/* Stops where no cycle through a new seat could pay, or once every child is settled. */
static void value_children(Search *search, uint32_t parent, uint32_t children, Cost horizon,
                           double *values)
{
    const Circuit *circuit = search->circuit;
    search->heap_count = search->reached_count = 0;
    reach(search, parent, 0);
    for (size_t step = 0; search->heap_count > 0 && children > 0; step++) {
        Visit visit = nearest(search);
        check_cancel_at(step);
        if (visit.key >= horizon)
            break;
        if (search->settled[visit.node])
            continue;
        search->settled[visit.node] = true;
        uint32_t id = visit.node - circuit->first_node[search->side];
        if (id < search->matrix->columns && circuit_parent(circuit, search->side, id) == parent) {
            Cost cycle =
                search->distances[visit.node] + circuit_seat_cost(circuit, search->side, id);
            values[id] = cycle < 0 ? circuit->sign * circuit_gain_of(circuit, cycle) + 0.0 : 0;
            children--;
        }
        follow_arcs(search, visit.node, true);
        follow_pairs(search, visit.node);
        follow_arcs(search, visit.node, false);
    }
    for (uint32_t i = 0; i < search->reached_count; i++) {
        set_distance(search, search->reached[i], UNREACHED);
        search->settled[search->reached[i]] = false;
        check_cancel_at(i);
    }
}

double *seat_values(const Circuit *circuit, int side, const ScoreMatrix *matrix)
{
    uint32_t nodes = circuit->network.node_count, count = matrix->columns;
    double *values = NEW_ZEROED(double, count);
    Scope scope = scope_open();
    Search search = {.circuit = circuit,
                     .side = side,
                     .along = side != circuit->row_side,
                     .matrix = matrix,
                     .incidence = incidence_of(&circuit->network),
                     .row = score_row_new(matrix),
                     .distances = NEW(Cost, nodes),
                     .labels = NEW(Label, count),
                     .settled = NEW_ZEROED(bool, nodes),
                     .present = NEW_ZEROED(bool, nodes),
                     .reached = NEW(uint32_t, nodes),
                     .heap = NEW(Visit, 1),
                     .heap_room = 1};
    uint32_t *children = NEW_ZEROED(uint32_t, nodes);
    Cost *horizons = NEW(Cost, nodes);
    for (uint32_t node = 0; node < nodes; node++) {
        set_distance(&search, node, UNREACHED);
        check_cancel_at(node);
    }
    for (uint32_t id = 0; id < count; id++) {
        uint32_t parent = circuit_parent(circuit, side, id);
        Cost horizon =
            key_of(&search, circuit->first_node[side] + id, -circuit_seat_cost(circuit, side, id));
        horizons[parent] = children[parent]++ == 0 ? horizon : GREATER(horizon, horizons[parent]);
        check_cancel_at(id);
    }
    for (uint32_t parent = 0; parent < nodes; parent++)
        if (children[parent] > 0) {
            report_progress("valuing seats", parent, nodes);
            value_children(&search, parent, children[parent], horizons[parent], values);
        }
    scope_close(scope);
    return values;
}
