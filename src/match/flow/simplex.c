#include "match/flow/simplex.h"

#include <math.h>

#include "base/memory.h"

#define NO_BRANCH UINT32_MAX
enum { MOST_ARCS = 2000000000, LEAST_BLOCK = 16, RUN = 32 };
static const uint32_t PRIME = 2654435761U;
/* Of the root of the arcs' count: how many are compared for one pivot. */
static const double BLOCK_SHARE = 0.25;

uint32_t network_add(Network *network, uint32_t from, uint32_t to, uint32_t capacity, Cost cost)
{
    if (network->arc_count == network->arc_room) {
        if (network->arc_count > MOST_ARCS / 2)
            fail(FAULT_LIMIT, "a matching under rules cannot weigh more than %d pairs at once",
                 MOST_ARCS / 2);
        network->arc_room += network->arc_room / 2 + 64;
        network->arcs = RESIZE(Arc, network->arcs, network->arc_room);
    }
    network->arcs[network->arc_count] = (Arc){cost, from, to, capacity, 0};
    check_cancel_at(network->arc_count);
    return network->arc_count++;
}

static void hang(Branch *tree, uint32_t node, uint32_t parent, uint32_t arc)
{
    Branch *branch = &tree[node];
    *branch = (Branch){parent, arc, branch->size, branch->child, tree[parent].child, NO_BRANCH};
    if (branch->next != NO_BRANCH)
        tree[branch->next].previous = node;
    tree[parent].child = node;
}

static void unhang(Branch *tree, uint32_t node)
{
    const Branch *branch = &tree[node];
    if (branch->next != NO_BRANCH)
        tree[branch->next].previous = branch->previous;
    if (branch->previous != NO_BRANCH)
        tree[branch->previous].next = branch->next;
    else
        tree[branch->parent].child = branch->next;
}

Network network_new(uint32_t node_count)
{
    Network network = {.node_count = node_count,
                       .tree = NEW(Branch, node_count + 1),
                       .offsets = NEW_ZEROED(Potential, node_count + 2),
                       .anchors = NEW(uint32_t, node_count + 1)};
    network.tree[node_count] =
        (Branch){NO_BRANCH, NO_ARC, node_count + 1, NO_BRANCH, NO_BRANCH, NO_BRANCH};
    network.anchors[node_count] = node_count + 1;
    for (uint32_t node = 0; node < node_count; node++) {
        network.tree[node] =
            (Branch){node_count, network_add(&network, node, node_count, UINT32_MAX, 0),
                     1,          NO_BRANCH,
                     NO_BRANCH,  NO_BRANCH};
        network.anchors[node] = node_count;
    }
    return network;
}

static void list_if_leaf(Network *network, uint32_t node)
{
    if (network->anchors[node] > network->node_count)
        return;
    network->offsets[node] = raw_potential(network, node);
    network->anchors[node] = network->node_count + 1;
    hang(network->tree, node, network->tree[node].parent, network->tree[node].arc);
}

static void unlist_if_leaf(Network *network, uint32_t node)
{
    if (network->tree[node].size > 1)
        return;
    network->anchors[node] = network->tree[node].parent;
    network->offsets[node] -= network->offsets[network->anchors[node]];
    unhang(network->tree, node);
}

/* The node after this one in a walk of the subtree at `top`, or NO_BRANCH. */
static inline uint32_t next_below(const Branch *tree, uint32_t node, uint32_t top)
{
    if (tree[node].child != NO_BRANCH)
        return tree[node].child;
    while (node != top && tree[node].next == NO_BRANCH)
        node = tree[node].parent;
    return node == top ? NO_BRANCH : tree[node].next;
}

void network_reprice(Network *network)
{
    uint32_t root = network->node_count, step = 0;
    for (uint32_t node = 0; node < root; node++) {
        const Arc *arc = &network->arcs[network->tree[node].arc];
        network->offsets[node] = (Potential)(arc->to == node ? arc->cost : -arc->cost);
        check_cancel_at(node);
    }
    for (uint32_t node = root; (node = next_below(network->tree, node, root)) != NO_BRANCH;) {
        network->offsets[node] += network->offsets[network->tree[node].parent];
        check_cancel_at(step++);
    }
}

void network_prune(Network *network, uint32_t first, Cost most)
{
    uint32_t count = first;
    for (uint32_t at = first; at < network->arc_count; at++) {
        Arc arc = network->arcs[at];
        Branch *branch = &network->tree[network->tree[arc.from].arc == at ? arc.from : arc.to];
        bool in_tree = branch->arc == at;
        if (in_tree)
            branch->arc = count;
        if (in_tree || arc.flow > 0 || reduced_cost(network, &arc) <= most)
            network->arcs[count++] = arc;
        check_cancel_at(at);
    }
    network->arc_count = count;
}

/*
 * The most promising arc of the next block that has one. Neighbouring arcs are alike, so a block is
 * made of short runs from all over: a prime stride visits each once.
 */
static uint32_t entering_arc(Network *network, uint32_t block)
{
    uint32_t runs = (network->arc_count - network->node_count) / RUN + 1, stride = PRIME % runs,
             run = network->last_run % runs, best = NO_ARC;
    Cost most = 0;
    for (uint32_t step = 0; step < runs && (best == NO_ARC || step * RUN < block); step++) {
        run += run + stride < runs ? stride : stride - runs;
        uint32_t at = network->node_count + run * RUN;
        for (uint32_t end = LESSER(at + RUN, network->arc_count); at < end; at++) {
            const Arc *arc = &network->arcs[at];
            Cost reduced = reduced_cost(network, arc), saving = arc->flow > 0 ? reduced : -reduced;
            if (saving > most && arc->capacity > 0) {
                most = saving;
                best = at;
            }
        }
        check_cancel_at(step);
    }
    network->last_run = run;
    return best;
}

/* How much more can go from the node to its parent, or the other way. */
static inline uint32_t room_of(const Network *network, uint32_t node, bool upward)
{
    const Arc *arc = &network->arcs[network->tree[node].arc];
    return (arc->from == node) == upward ? arc->capacity - arc->flow : arc->flow;
}

static void push(Network *network, uint32_t node, uint32_t top, bool upward, uint32_t amount)
{
    for (; node != top; node = network->tree[node].parent) {
        Arc *arc = &network->arcs[network->tree[node].arc];
        arc->flow += (arc->from == node) == upward ? amount : -amount;
    }
}

static void shift_potentials(Network *network, uint32_t top, Cost change)
{
    uint32_t visited = 0;
    for (uint32_t node = top; node != NO_BRANCH;
         node = next_below(network->tree, node, top), visited++)
        network->offsets[node] += (Potential)change;
    network->pivot_work += visited;
}

/* Cuts the tree above `cut`, and hangs that part by its node `inside` from the arc's other end. */
static void regraft(Network *network, uint32_t cut, uint32_t inside, uint32_t entering,
                    uint32_t join)
{
    Branch *tree = network->tree;
    const Arc *arc = &network->arcs[entering];
    uint32_t outside = arc->from + arc->to - inside, moved = tree[cut].size;
    Cost change = arc->to == inside ? reduced_cost(network, arc) : -reduced_cost(network, arc);
    for (uint32_t node = tree[cut].parent; node != join; node = tree[node].parent)
        tree[node].size -= moved;
    for (uint32_t node = outside; node != join; node = tree[node].parent)
        tree[node].size += moved;
    uint32_t above = tree[cut].parent;
    list_if_leaf(network, inside);
    list_if_leaf(network, outside);
    unhang(tree, cut);
    if (2 * moved > network->node_count)
        shift_potentials(network, network->node_count, -change);
    else
        shift_potentials(network, cut, change);

    for (uint32_t node = inside, parent = outside, link = entering, below = 0; parent != cut;) {
        Branch before = tree[node];
        if (node != cut)
            unhang(tree, node);
        hang(tree, node, parent, link);
        tree[node].size = moved - below;
        below = before.size;
        link = before.arc;
        parent = node;
        node = before.parent;
    }
    unlist_if_leaf(network, cut);
    unlist_if_leaf(network, above);
}

/*
 * Flow goes from the join down to `first`, along the arc, and from `second` up again. Of the arcs
 * that block it the last one leaves, so that the tree stays strongly feasible and never recurs.
 */
static void pivot(Network *network, uint32_t entering)
{
    const Branch *tree = network->tree;
    Arc *arc = &network->arcs[entering];
    bool forward = arc->flow == 0;
    uint32_t first = forward ? arc->from : arc->to, second = forward ? arc->to : arc->from;
    uint32_t down = first, up = second, room_down = arc->capacity, room_up = UINT32_MAX,
             cut_down = NO_BRANCH, cut_up = NO_BRANCH;
    for (; down != up; network->pivot_work++) {
        if (tree[down].size < tree[up].size) {
            uint32_t room = room_of(network, down, false);
            cut_down = room < room_down ? down : cut_down;
            room_down = LESSER(room, room_down);
            down = tree[down].parent;
        } else {
            uint32_t room = room_of(network, up, true);
            cut_up = room <= room_up ? up : cut_up;
            room_up = LESSER(room, room_up);
            up = tree[up].parent;
        }
    }
    uint32_t amount = LESSER(room_down, room_up);
    if (amount > 0) {
        arc->flow += forward ? amount : -amount;
        push(network, first, up, false, amount);
        push(network, second, up, true, amount);
    }
    if (room_up <= room_down)
        regraft(network, cut_up, second, entering, up);
    else if (cut_down != NO_BRANCH)
        regraft(network, cut_down, first, entering, up);
}

/* The dearer that pivots have been, the more arcs are compared for the next. */
void network_optimise(Network *network)
{
    double least = BLOCK_SHARE * sqrt(network->arc_count) + LEAST_BLOCK, work = 0;
    for (uint32_t entering;
         (entering = entering_arc(network, (uint32_t)fmax(least, work))) != NO_ARC;) {
        check_cancel();
        network->pivot_work = 0;
        pivot(network, entering);
        work += (network->pivot_work - work) / 64;
    }
}

Incidence incidence_of(const Network *network)
{
    Incidence incidence = {NEW_ZEROED(uint32_t, network->node_count + 2),
                           NEW(uint32_t, 2 * (size_t)network->arc_count)};
    for (uint32_t at = network->node_count; at < network->arc_count; at++) {
        incidence.start[network->arcs[at].from + 2]++;
        incidence.start[network->arcs[at].to + 2]++;
        check_cancel_at(at);
    }
    for (uint32_t node = 0; node < network->node_count; node++)
        incidence.start[node + 2] += incidence.start[node + 1];
    for (uint32_t at = network->node_count; at < network->arc_count; at++) {
        incidence.arcs[incidence.start[network->arcs[at].from + 1]++] = at;
        incidence.arcs[incidence.start[network->arcs[at].to + 1]++] = at;
        check_cancel_at(at);
    }
    return incidence;
}
