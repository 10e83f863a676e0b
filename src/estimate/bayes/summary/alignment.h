/* Each draw in terms of the directions that the model keeps. */
#ifndef MATCHMC_SUMMARY_ALIGNMENT_H
#define MATCHMC_SUMMARY_ALIGNMENT_H

#include "estimate/bayes/summary/posterior.h"

typedef struct {
    const Posterior *posterior;
    Matrix bases[SIDES];
    const double *values;
    size_t rank;
    Matrix *projections[SIDES];    /* by draw: (effect, factors) to the outputs of surface.h */
    Matrix *of_contexts[SIDES];    /* the same for what contexts add */
    double *core_variances[SIDES]; /* by factor: what the other side's variances hold already */
    /* By output: the share of the draws' variance that the model keeps. The summary sets it. */
    double shares[SIDES][MOST_WIDTH + 1];
    double stray_variance, factor_error;
} Alignment;

/* `variance` is that of a score. */
Alignment align(const Posterior *posterior, double variance);

static inline double mean_of(const double *numbers, size_t count, size_t step)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += numbers[i * step];
    return sum / (double)count;
}

#endif
