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
    uint32_t node_count, arc_count, arc_room, scan_from;
    Arc *arcs;
    Branch *tree;
    Potential *potentials; /* they may wrap around; only their differences count */
} Network;

Network network_new(uint32_t node_count);
uint32_t network_add(Network *network, uint32_t from, uint32_t to, uint32_t capacity, Cost cost);
/* Drops the arcs without flow, outside the tree, for which `keep` is false. */
void network_prune(Network *network, const bool *keep);
/* After costs have changed. */
void network_reprice(Network *network);
void network_optimise(Network *network);

/* After a run, no arc with room costs less than the rise in potential along it. */
static inline Cost potential_of(const Network *network, uint32_t node)
{
    return (Cost)(network->potentials[node] - network->potentials[network->node_count]);
}

static inline Cost reduced_cost(const Network *network, const Arc *arc)
{
    return arc->cost + (Cost)(network->potentials[arc->from] - network->potentials[arc->to]);
}

/* Each node's arcs, in and out: arcs[start[node]] up to arcs[start[node + 1]]. */
typedef struct {
    uint32_t *start, *arcs;
} Incidence;

Incidence incidence_of(const Network *network);

#endif
