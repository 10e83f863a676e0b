#include "base/heap.h"

/* On equal keys the first stays on top. */
static inline uint32_t meld(HeapNode *nodes, uint32_t first, uint32_t second)
{
    if (first == NO_NODE || second == NO_NODE)
        return first == NO_NODE ? second : first;
    bool swap = nodes[second].key < nodes[first].key;
    uint32_t parent = swap ? second : first, child = swap ? first : second;
    nodes[child].previous = parent;
    nodes[child].next = nodes[parent].child;
    if (nodes[parent].child != NO_NODE)
        nodes[nodes[parent].child].previous = child;
    nodes[parent].child = child;
    return parent;
}

uint32_t heap_insert(HeapNode *nodes, uint32_t root, uint32_t node, int64_t key)
{
    nodes[node] = (HeapNode){key, NO_NODE, NO_NODE, NO_NODE};
    return meld(nodes, root, node);
}

/* Melds siblings in pairs from the left, then those pairs from the right. */
static uint32_t meld_siblings(HeapNode *nodes, uint32_t sibling)
{
    uint32_t pairs = NO_NODE, root = NO_NODE;
    for (size_t step = 0; sibling != NO_NODE; step++) {
        uint32_t second = nodes[sibling].next;
        uint32_t rest = second == NO_NODE ? NO_NODE : nodes[second].next;
        uint32_t pair = meld(nodes, sibling, second);
        nodes[pair].next = pairs;
        pairs = pair;
        sibling = rest;
        check_cancel_at(step);
    }
    for (size_t step = 0; pairs != NO_NODE; step++) {
        uint32_t rest = nodes[pairs].next;
        root = meld(nodes, pairs, root);
        pairs = rest;
        check_cancel_at(step);
    }
    return root;
}

uint32_t heap_remove(HeapNode *nodes, uint32_t root, uint32_t node)
{
    uint32_t children = meld_siblings(nodes, nodes[node].child);
    if (node == root)
        return children;
    uint32_t previous = nodes[node].previous, next = nodes[node].next;
    if (nodes[previous].child == node)
        nodes[previous].child = next;
    else
        nodes[previous].next = next;
    if (next != NO_NODE)
        nodes[next].previous = previous;
    return meld(nodes, root, children);
}
