/* Learning what each column counts for in the distance to a landmark. */
#ifndef MATCHMC_AXES_H
#define MATCHMC_AXES_H

#include "estimate/bayes/columns/learner.h"

/* During burn-in, whenever it is due. The learners share their features; any may be NULL. */
void learn_axes(ColumnLearner *const *learners, int count);
bool axes_are_learned(const ColumnLearner *learner);

#endif
