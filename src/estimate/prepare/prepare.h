/* The step before the sampler: checks, outliers, what columns mean, warnings and the family. */
#ifndef MATCHMC_PREPARE_PREPARE_H
#define MATCHMC_PREPARE_PREPARE_H

#include "estimate/family/family.h"
#include "estimate/options.h"

typedef struct {
    const Pairs *history; /* interpreted, and without the outliers */
    uint32_t outliers;
    ScaledFamily scaled_family;
    FitOptions options; /* with the attributes interpreted */
} Prepared;

/* The history must have a pair. */
Prepared prepare(const Pairs *history, const FitOptions *options);

#endif
