/*
 * The draws that a fit keeps. Factors drift and rotate from draw to draw, so only their products
 * can be averaged. With effects, each draw's factors are centred, and its effects take what that
 * leaves.
 */
#ifndef MATCHMC_SUMMARY_POSTERIOR_H
#define MATCHMC_SUMMARY_POSTERIOR_H

#include "estimate/bayes/columns/draws.h"
#include "estimate/bayes/summary/evidence.h"

typedef struct {
    uint32_t rows; /* the side's, and then some contexts' outputs, scaled to count as much */
    /* For the mean, all draws, with the steady table where there is one. */
    double *effects; /* by row */
    float *factors;  /* by row, draw and factor */
    /* For the error bars, some draws as they are. */
    float *drawn; /* by draw, row, and then (effect, factors) */
    double (*averages)[MOST_WIDTH],
        (*variances)[MOST_WIDTH];        /* by draw: of the rows; of the prior */
    SurfaceDraws *attributes, *contexts; /* or NULL */
    /* Means: the variance that the side's own numbers give the scores, and the log of its rate. */
    double drifting_variance, log_rate;
    double *variance_factors; /* by id */
} SideDraws;

/* Spreads a limited number of draws evenly over a run whose length is not known yet. */
typedef struct {
    uint32_t capacity, stride, *sweeps;
    double weight; /* the strides of all draws that were ever taken */
} Thinning;

typedef struct {
    const Sampler *sampler;
    uint32_t rank, sweeps, draws, whole_draws;
    Thinning of_means, of_wholes;
    SideDraws sides[SIDES];
    /* Means. The arrays are NULL without their terms. */
    Noise noise;
    double context_variance, *levels;
    Calendar calendar; /* with the weekdays' mean squares for their variances */
    float *pair_residuals;
    Evidence evidence;
    Random random;
} Posterior;

/* For a run of at most this many sweeps. */
Posterior posterior_new(const Sampler *sampler, uint32_t sweeps);
/* After every sweep. */
void posterior_add(Posterior *posterior);

static inline Floats drawn_rows(const Posterior *posterior, int side, size_t draw)
{
    const SideDraws *kept = &posterior->sides[side];
    size_t width = posterior->rank + 1;
    return (Floats){kept->drawn + draw * kept->rows * width, kept->rows, width, width};
}

/* Some of each side's rows. */
typedef struct {
    size_t first[SIDES], count[SIDES];
} Block;

static inline Floats rows_in_block(Floats rows, Block block, int side)
{
    return (Floats){rows.values + block.first[side] * rows.stride, block.count[side], rows.columns,
                    rows.stride};
}

/* Of the mean product, with vectors whose squares add up to the side's count of ids. */
Svd posterior_svd(const Posterior *posterior, Block block);

#endif
