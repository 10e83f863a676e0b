/* How many inducing points a learner has. */
#ifndef MATCHMC_COLUMNS_RESOLUTION_H
#define MATCHMC_COLUMNS_RESOLUTION_H

#include "estimate/bayes/columns/learner.h"

/* During burn-in: adds inducing points while they pay, and drops them if none does. The learners
 * share their features; any may be NULL. Returns whether more updates are needed. */
bool adapt_eigenfunctions(ColumnLearner *const *learners, int count);

#endif
