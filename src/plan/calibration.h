/*
 * How much of a model's claim later rewards bear out: the calibration test of Chernozhukov,
 * Demirer, Duflo and Fernández-Val (arXiv 1712.04802), for matchings.
 */
#ifndef MATCHMC_PLAN_CALIBRATION_H
#define MATCHMC_PLAN_CALIBRATION_H

#include "plan/propensity.h"

typedef struct {
    double weight;
    double surprise; /* the reward, less a forecast that was not told the worker */
    /* What the model says of the logged worker, beside those who might have had the job: of the
     * worker anywhere, and of this pair. */
    double level, fit;
} Trial;

/* The total that the best matching with the same loads adds, by these scores. */
double claim_of(const Batch *batch, BatchTable scores, bool minimize);
/* Sets each row's level and fit. The weights must be set. */
void split_scores(const Batch *batch, BatchTable scores, BatchTable chances, Trial *trials);

typedef struct {
    double slope, std_error;
} Slope;

/* Of the surprises on the fits. NaN where the trials cannot tell. */
Slope slope_of(const Trial *trials, uint32_t count);

#endif
