/* Pairing heaps, least key first, over an array of nodes that several heaps may share. */
#ifndef MATCHMC_HEAP_H
#define MATCHMC_HEAP_H

#include "base/runtime.h"

/* A heap is the index of its root, or this. */
#define NO_NODE UINT32_MAX

typedef struct {
    int64_t key;
    uint32_t child, next;
    uint32_t previous; /* the sibling before, or the parent of a first child */
} HeapNode;

/* Both return the new root. */
uint32_t heap_insert(HeapNode *nodes, uint32_t root, uint32_t node, int64_t key);
uint32_t heap_remove(HeapNode *nodes, uint32_t root, uint32_t node);

#endif
