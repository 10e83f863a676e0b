/* Seeded random numbers. The server's generator is out of the core's reach, and may change. */
#ifndef MATCHMC_RANDOM_H
#define MATCHMC_RANDOM_H

#include "base/runtime.h"

typedef struct {
    uint64_t state;
} Random;

/* Each use draws from its own stream, so one seed can serve them all without correlation. */
typedef enum {
    STREAM_MARKET,
    STREAM_SAMPLE,
    STREAM_START,
    STREAM_FOLDS,
    STREAM_HALVES,
    STREAM_GIBBS,
    STREAM_PROBES,
    STREAM_PROPOSAL,
    STREAM_LEARNING,
    STREAM_NOISE,
    STREAM_DRAW
} Stream;

/* The SplitMix64 finaliser: a bijection that spreads every input bit. */
static inline uint64_t mix_bits(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

static inline uint64_t random_bits(Random *random)
{
    random->state += 0x9E3779B97F4A7C15U;
    return mix_bits(random->state);
}

/* Uniform on the open interval (0, 1). */
static inline double random_uniform(Random *random)
{
    return ((double)(int64_t)(random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

static inline uint32_t random_below(Random *random, uint32_t bound)
{
    return (uint32_t)(random_uniform(random) * bound);
}

Random random_stream(int32_t seed, Stream stream, uint64_t index);
double random_normal(Random *random);
void random_normals(Random *random, float *normals, size_t count);
/* Gamma with the given shape and rate 1. */
double random_gamma(Random *random, double shape);
/* A uniformly random order of 0 .. count - 1. */
/* One of each of `count` even stretches of 0 .. all - 1, in order. */
uint32_t *spread_sample(uint32_t all, uint32_t count, Random *random);
uint32_t *random_permutation(Random *random, uint32_t count);

#endif
