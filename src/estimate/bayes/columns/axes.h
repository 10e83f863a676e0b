/* What each column counts for in the distance to an inducing point: automatic local scale
 * determination. */
#ifndef MATCHMC_COLUMNS_AXES_H
#define MATCHMC_COLUMNS_AXES_H

#include "estimate/bayes/columns/learner.h"

/* By axis. The learners share their features and eigenfunctions; any but the last may be NULL. */
void propose_weights(ColumnLearner *const *learners, int count, double *proportions);

#endif
