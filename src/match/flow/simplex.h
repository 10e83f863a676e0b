/*
 * The network simplex method, for the cheapest circulation. Arcs may be added and repriced between
 * runs, and each run goes on from the last one's tree.
 */
#ifndef MATCHMC_SIMPLEX_H
#define MATCHMC_SIMPLEX_H

#include "base/runtime.h"

/* PostgreSQL's blocks are aligned to 8 bytes only. */
typedef __int128 Cost __attribute__((aligned(8)));
typedef unsigned __int128 Potential __attribute__((aligned(8)));

#define NO_ARC UINT32_MAX

typedef struct {
    Cost cost;
    uint32_t from, to, capacity, flow;
} Arc;

typedef struct {
    uint32_t parent, arc, size, child, next, previous;
} Branch;

/* The tree hangs from an extra node, to which each of the first node_count arcs leads. */
typedef struct {
    uint32_t node_count, arc_count, arc_room, last_run, pivot_work;
    Arc *arcs;
    Branch *tree;
    /*
     * A leaf is in no list of children, and its offset is from its parent's, so that a pivot need
     * not visit it. Any other node's anchor is a spare 0. Offsets may wrap around; only differences
     * count.
     */
    Potential *offsets;
    uint32_t *anchors;
} Network;

Network network_new(uint32_t node_count);
uint32_t network_add(Network *network, uint32_t from, uint32_t to, uint32_t capacity, Cost cost);
/* Drops the unused arcs from `first` on whose reduced cost is above `most`. */
void network_prune(Network *network, uint32_t first, Cost most);
/* After costs have changed. */
void network_reprice(Network *network);
void network_optimise(Network *network);

static inline Potential raw_potential(const Network *network, uint32_t node)
{
    return network->offsets[node] + network->offsets[network->anchors[node]];
}

/* After a run, no arc with room costs less than the rise in potential along it. */
static inline Cost potential_of(const Network *network, uint32_t node)
{
    return (Cost)(raw_potential(network, node) - network->offsets[network->node_count]);
}

static inline Cost reduced_cost(const Network *network, const Arc *arc)
{
    return arc->cost + (Cost)(raw_potential(network, arc->from) - raw_potential(network, arc->to));
}

/* Each node's arcs, in and out: arcs[start[node]] up to arcs[start[node + 1]]. */
typedef struct {
    uint32_t *start, *arcs;
} Incidence;

Incidence incidence_of(const Network *network);

#endif
