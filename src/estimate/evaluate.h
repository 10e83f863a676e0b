/*
 * A matching's expected total, and its standard error. An id's errors enter all its pairs at once,
 * so they add up within a matching, and cancel between two that use the same ids.
 */
#ifndef MATCHMC_EVALUATE_H
#define MATCHMC_EVALUATE_H

#include "data/model.h"

typedef struct {
    double total, std_error;
} Worth;

/* A pair's weight is its quantity. The baseline, which is subtracted, may be NULL. */
Worth evaluate(const Model *model, const Pairs *matching, const Pairs *baseline);

#endif
