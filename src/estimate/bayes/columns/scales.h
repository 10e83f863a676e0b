/* The variances of a learner's coefficients. */
#ifndef MATCHMC_COLUMNS_SCALES_H
#define MATCHMC_COLUMNS_SCALES_H

#include "estimate/bayes/columns/learner.h"

typedef struct {
    double mean;  /* over the prior's standard deviation */
    double share; /* that the data determine */
} Determined;

/* Of a coefficient, as it was last drawn. */
Determined determined_of(const ColumnLearner *learner, uint32_t term, uint32_t k);

/* `information` is, for each number, the precision that the data give a constant. */
void learn_local_scales(ColumnLearner *learner, const double *information, Random *random);

/* Right before the fields' terms are drawn, since their coefficients must then agree with it. */
void switch_fields(ColumnLearner *learner, Random *random);

/* The sum of their log Bayes factors, each given all other terms as they were last drawn. */
double evidence_of_terms(const ColumnLearner *learner, uint32_t first, uint32_t end);

#endif
