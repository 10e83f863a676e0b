/*
 * How much of a model's claim later rewards bear out: the calibration test of Chernozhukov,
 * Demirer, Duflo and Fernández-Val (arXiv 1712.04802), for matchings.
 */
#ifndef MATCHMC_PLAN_CALIBRATION_H
#define MATCHMC_PLAN_CALIBRATION_H

#include "plan/propensity.h"

/* The first three are controls. */
enum {
    CONSTANT,
    LEVEL, /* what the model says of the logged worker anywhere, beside those who might have had the
              job */
    DISCORD,  /* the blind forecast less the model's for those: it shows a dispatcher whom the
                 chances missed */
    FIT,      /* what the model says of this pair besides */
    SURPRISE, /* the reward less the blind forecast */
    PARTS
};

typedef struct {
    double weight, blind; /* the latter is a forecast that was not told the worker */
    double parts[PARTS];
} Trial;

/* The total that the best matching with the same loads adds, by these scores. */
double claim_of(const Batch *batch, BatchTable scores, bool minimize);
/* Sets the parts before the surprise. */
void split_scores(const Batch *batch, BatchTable scores, BatchTable chances, Trial *trials);

typedef struct {
    double slope, std_error;
} Slope;

/* Of the surprises on the fits. NaN where the trials cannot tell. It changes the parts. */
Slope slope_of(Trial *trials, uint32_t count);

#endif
