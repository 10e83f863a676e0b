/*
 * Each id's own numbers, (effect, factors). On each side the k-th number is Gaussian, around a mean
 * plus what the id's attributes give, with a variance of its own; a small one switches a factor
 * off.
 */
#ifndef MATCHMC_TERMS_IDS_H
#define MATCHMC_TERMS_IDS_H

#include "base/kernels.h"
#include "estimate/bayes/likelihood.h"
#include "estimate/bayes/priors.h"
#include "estimate/bayes/terms/time_bins.h"

enum { MOST_WIDTH = WIDEST_PATH, MOST_SAMPLED_RANK = MOST_WIDTH - 1 };

/* Of a row's numbers. */
typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

/* Single precision: its rounding is far below the sampling noise, and it doubles the lanes. */
typedef struct {
    uint32_t width, stride; /* rows are padded with zeros, to half a cache line or whole ones */
    uint32_t count; /* of ids with numbers; where none can be told apart, all share one row */
    double repeats; /* the share of the observations that are not their id's first */
    float *table, *steady; /* a draw; and, or NULL, its mean given all else */
    float *centres;        /* what attributes give each id, or NULL */
    double mean[MOST_WIDTH], variance[MOST_WIDTH];
    float *leeway;        /* or NULL; by id: what its effect's variance has more */
    double mean_variance; /* of the factors' means */

    /* With time bins, `table` has each id's last. Without, an id is its own slot. */
    const TimeBins *time_bins;
    float *slot_table, *keeps;
    double most_rate, rates[2]; /* see drift.h */

    /* The observations, by slot. `order` is NULL if they come in that order. */
    uint32_t slots, *slot_of, *start, *order, *partner;
    float *targets, *precisions;
} Side;

static inline float *side_row(const Side *side, size_t id)
{
    return side->table + id * side->stride;
}

static inline float *slot_row(const Side *side, size_t slot)
{
    return side->slot_table + slot * side->stride;
}

/* Visits an id's observations: for (Visit v = visit_of(side, id); next_observation(&v, &i);) */
typedef struct {
    const Side *side;
    uint32_t slot, last_slot, place;
} Visit;

static inline Visit visit_of(const Side *side, uint32_t id)
{
    uint32_t first = side->time_bins ? side->time_bins->first_slot[id] : id;
    return (Visit){side, first, side->time_bins ? side->time_bins->last_slot[id] : id,
                   side->start[first]};
}

static inline bool next_observation(Visit *visit, uint32_t *observation)
{
    const Side *side = visit->side;
    while (visit->place == side->start[visit->slot + 1]) {
        if (visit->slot == visit->last_slot)
            return false;
        visit->place = side->start[visit->slot += RIDGE_BATCH];
    }
    *observation = side->order ? side->order[visit->place] : visit->place;
    visit->place++;
    return true;
}

/* Sets one of an id's numbers, in all of its time bins. */
static inline void side_set(Side *side, uint32_t id, size_t k, float value)
{
    side_row(side, id)[k] = value;
    for (Visit visit = visit_of(side, id); visit.slot <= visit.last_slot; visit.slot += RIDGE_BATCH)
        slot_row(side, visit.slot)[k] = value;
}

/* What a new number's variance starts as. */
static inline double first_variance(const Side *side)
{
    return FIRST_FACTOR_VARIANCE * side->repeats + LEAST_VARIANCE;
}

static inline double variance_of_mean(const Side *side, size_t k)
{
    return k > 0 ? side->mean_variance : MEAN_VARIANCE;
}

/* With no numbers yet. A side that is `apart` keeps a row for each id, even if none repeats. */
void sides_lay_out(Side sides[SIDES], const Rewards *rewards, const bool apart[SIDES],
                   const Timeline *timeline);
/* Gives the side this many numbers. The new ones start at random. */
void side_widen(Side *side, uint32_t width, Random *random);
/* Takes the observations' targets and precisions, which must last. */
void side_listen(Side *side, const float *targets, const float *precisions, uint32_t count);
/* The side's regressions on these partners. */
Ridge side_ridge(const Side *side, const float *partners, RidgeWorkspace *work);

/* What a PathBatch points to. */
typedef struct {
    float precisions[MOST_WIDTH][RIDGE_BATCH], centres[MOST_WIDTH][RIDGE_BATCH];
} BatchPriors;

/* With its work in the current scope, and no batch open yet. */
PathBatch side_paths(const Side *side, BatchPriors *priors);
void open_batch(const Side *side, uint32_t batch, BatchPriors *priors, PathBatch *paths);
void side_draw(Side *side, const Ridge *ridge, Random *random);
/* Adds the numbers to every id's. */
void side_shift(Side *side, const double *shift);

/*
 * The system of sums (see normal_system.h) of rows of a table, less `less` and the centres if any:
 * a matrix of their products, and their sums as the right side.
 */
void sum_products(const Side *side, const float *table, const float *centres, const double *less,
                  uint32_t count, double *sums);

#endif
