/* Many rules hold each other in place, in one of many fits that are about as good. Only another
 * chain finds another, and so shows how far they differ. */
#ifndef MATCHMC_COLUMNS_RESTART_H
#define MATCHMC_COLUMNS_RESTART_H

#include "estimate/bayes/columns/learner.h"

bool learner_is_entrenched(const ColumnLearner *learner);
/* Retires the projections, and drops the rules that read them and half of the others. */
void learner_restart(ColumnLearner *learner, Random *random);

#endif
