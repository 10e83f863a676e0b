/* What the steps of one update of a learner share. */
#ifndef MATCHMC_COLUMNS_STEP_H
#define MATCHMC_COLUMNS_STEP_H

#include "estimate/bayes/columns/learner.h"

typedef struct {
    ColumnLearner *learner;
    const Features *features; /* the minibatch's */
    Equations layers[MOST_EQUATION_WIDTH];
    uint32_t layer_count;
    float *designs; /* the equations' first numbers again, by unit and layer */
    float *weights; /* by unit: the precision of its effect, as a share of all units' */
    float *values;  /* of the term in hand */
    double intercept[MOST_EQUATION_WIDTH], information[MOST_EQUATION_WIDTH];
    Random *random;
} Update;

static inline float *residual_at(const Update *update, size_t layer, size_t unit)
{
    return equation_at(&update->layers[layer], unit) +
           (size_t)update->learner->width * EQUATION_TILE;
}

#endif
