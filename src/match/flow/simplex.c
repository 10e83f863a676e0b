#include "match/flow/simplex.h"

#include <math.h>

#include "base/memory.h"

#define NO_BRANCH UINT32_MAX
enum { MOST_ARCS = 2000000000, LEAST_BLOCK = 16 };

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
                       .potentials = NEW_ZEROED(Potential, node_count + 1)};
    network.tree[node_count] =
        (Branch){NO_BRANCH, NO_ARC, node_count + 1, NO_BRANCH, NO_BRANCH, NO_BRANCH};
    for (uint32_t node = 0; node < node_count; node++) {
        network.tree[node] = (Branch){.size = 1, .child = NO_BRANCH};
        hang(network.tree, node, node_count,
             network_add(&network, node, node_count, UINT32_MAX, 0));
    }
    return network;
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
    for (uint32_t node = root; (node = next_below(network->tree, node, root)) != NO_BRANCH;) {
        const Arc *arc = &network->arcs[network->tree[node].arc];
        network->potentials[node] = network->potentials[network->tree[node].parent] +
                                    (Potential)(arc->to == node ? arc->cost : -arc->cost);
        check_cancel_at(step++);
    }
}

void network_prune(Network *network, const bool *keep)
{
    uint32_t count = 0;
    for (uint32_t at = 0; at < network->arc_count; at++) {
        Arc arc = network->arcs[at];
        Branch *branch = &network->tree[network->tree[arc.from].arc == at ? arc.from : arc.to];
        bool in_tree = branch->arc == at;
        if (in_tree)
            branch->arc = count;
        if (in_tree || arc.flow > 0 || keep[at])
            network->arcs[count++] = arc;
        check_cancel_at(at);
    }
    network->arc_count = count;
    network->scan_from = 0;
}

/* The most promising arc of the next block that has one. */
static uint32_t entering_arc(Network *network, uint32_t block)
{
    uint32_t first = network->node_count, at = GREATER(network->scan_from, first), best = NO_ARC;
    Cost most = 0;
    for (uint32_t left = network->arc_count - first; left > 0 && best == NO_ARC;) {
        at = at == network->arc_count ? first : at;
        uint32_t count = LESSER(LESSER(block, left), network->arc_count - at);
        for (uint32_t end = at + count; at < end; at++) {
            const Arc *arc = &network->arcs[at];
            Cost reduced = reduced_cost(network, arc), saving = arc->flow > 0 ? reduced : -reduced;
            if (saving > most && arc->capacity > 0) {
                most = saving;
                best = at;
            }
        }
        left -= count;
        check_cancel();
    }
    network->scan_from = at;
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
    for (uint32_t node = top; node != NO_BRANCH; node = next_below(network->tree, node, top))
        network->potentials[node] += (Potential)change;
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
    while (down != up) {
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

void network_optimise(Network *network)
{
    uint32_t block = GREATER((uint32_t)sqrt(network->arc_count), (uint32_t)LEAST_BLOCK);
    for (uint32_t entering; (entering = entering_arc(network, block)) != NO_ARC;)
        pivot(network, entering);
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
