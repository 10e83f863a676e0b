/* What a learner's terms add up to, for each unit. */
#ifndef MATCHMC_COLUMN_OUTPUTS_H
#define MATCHMC_COLUMN_OUTPUTS_H

#include "estimate/bayes/columns/learner.h"

/* From the terms, less their average. */
void learner_set_outputs(ColumnLearner *learner);

#endif
