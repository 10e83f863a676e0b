/*
 * Who tended to get which job: a conditional logit (McFadden 1974) among the workers of a batch,
 * learned a row at a time by AdaGrad (Duchi, Hazan and Singer 2011) on hashed columns. A batch is
 * forecast before it is learned from, so no row explains itself. It never sees a reward.
 */
#ifndef MATCHMC_PLAN_PROPENSITY_H
#define MATCHMC_PLAN_PROPENSITY_H

#include "data/log.h"

enum { USUAL_BATCH = 100, LARGEST_BATCH = 150 };

/* A run of rows, and the workers who had them. */
typedef struct {
    uint32_t count, workers;
    const uint32_t *rows;
    uint32_t had[LARGEST_BATCH];                       /* by row: a place among the workers */
    uint32_t ids[LARGEST_BATCH], loads[LARGEST_BATCH]; /* by place */
} Batch;

/* By row of a batch, and place. */
typedef double BatchTable[LARGEST_BATCH][LARGEST_BATCH];

typedef struct {
    double count, mean, squares;
} Moments;

typedef struct {
    const Columns *contexts; /* or NULL */
    const uint32_t *jobs;    /* by row */
    Moments *moments;        /* by name */
    float (*weights)[2];     /* each with the sum of its squared gradients */
} Propensity;

Propensity propensity_new(const Columns *contexts, const uint32_t *jobs);
/* Each row's chances add up to 1, and each worker's to its load. */
void propensity_forecast(const Propensity *propensity, const Batch *batch, BatchTable chances);
void propensity_learn(Propensity *propensity, const Batch *batch);

#endif
