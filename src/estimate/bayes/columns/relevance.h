/* The variances of a learner's coefficients. */
#ifndef MATCHMC_RELEVANCE_H
#define MATCHMC_RELEVANCE_H

#include "estimate/bayes/columns/learner.h"

/* `information` is, for each number, the precision that the data give a constant. */
void learn_relevances(ColumnLearner *learner, const double *information, Random *random);

#endif
