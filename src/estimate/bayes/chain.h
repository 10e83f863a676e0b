/* The state of the Gibbs sampler in gibbs.h, which a policy stores from round to round. */
#ifndef MATCHMC_CHAIN_H
#define MATCHMC_CHAIN_H

#include "estimate/observations.h"

enum { MOST_CHAIN_RANK = 63 };

/* Of a row's numbers. */
typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

/* Single precision: its rounding is far below the sampling noise, and it doubles the lanes. */
typedef struct {
    uint32_t count[SIDES], rank, stride; /* rows are padded to half a cache line, or whole ones */
    float *table[SIDES];                 /* a row (effect, factors) for each id */
    float *steadiness[SIDES];
    double noise, effect_variance[SIDES], likeness[SIDES];
    uint32_t
        settling; /* sweeps left in which new factors keep a fixed prior, to find their place */
} Chain;

static inline float *chain_row(const Chain *chain, int side, size_t id)
{
    return chain->table[side] + id * chain->stride;
}

/* Every number of a chain stays within these; less noise is beyond single precision. */
#define CHAIN_LARGEST 1e4
#define CHAIN_LEAST_NOISE 1e-6
#define CHAIN_STEADINESS_LIMIT 1024.0

/* All zeros. */
Chain chain_new(const uint32_t count[SIDES], uint32_t rank);
/* A copy with this many factors and ids. origin gives each id's old index or NO_ID; it is NULL if
 * the ids are the same. */
Chain chain_extend(const Chain *chain, uint32_t rank, const uint32_t count[SIDES],
                   uint32_t *const origin[SIDES]);
/* Copies columns of a chain's table to the target. */
void widen_columns(Matrix target, const float *table, size_t stride);
/* Of a table like the chain's. Each result needs room for MOST_CHAIN_RANK + 1 numbers. */
void sum_columns(const Chain *chain, const float *table, uint32_t count, double *sums,
                 double *squares);

void chain_write(Writer *writer, const Chain *chain);
Chain chain_read(Reader *reader, const uint32_t count[SIDES]);

#endif
