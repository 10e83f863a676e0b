/* Typed allocation, and bulk memory operations that can be cancelled. */
#ifndef MATCHMC_MEMORY_H
#define MATCHMC_MEMORY_H

#include "base/runtime.h"

#define NEW(Type, count) ((Type *)allocate((count), sizeof(Type)))
#define NEW_ZEROED(Type, count) ((Type *)allocate_zeroed((count), sizeof(Type)))
#define CLONE(Type, source, count) ((Type *)clone_block((source), (count), sizeof(Type)))
#define RESIZE(Type, block, count) ((Type *)reallocate((block), (count), sizeof(Type)))

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))

void *allocate_zeroed(size_t count, size_t size);
/* Zeroed and aligned to a cache line. Only its scope can free it. */
void *allocate_aligned(size_t count, size_t size);
void *clone_block(const void *source, size_t count, size_t size);
void copy_bytes(void *target, const void *source, size_t bytes);
void zero_bytes(void *target, size_t bytes);
/* Adds each double of a block that holds nothing else. */
void add_doubles(void *sums, const void *more, size_t bytes);

static inline size_t round_up(size_t value, size_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

static inline double clamp(double value, double lower, double upper)
{
    return value < lower ? lower : value > upper ? upper : value;
}

#endif
