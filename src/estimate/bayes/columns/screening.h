/*
 * A combination of columns that suits some partners and not others is invisible until their factors
 * point its way, and they have no reason to until it is in the model. During burn-in, this
 * looks for one by each partner's own residuals, and starts both at once in the
 * weakest factor.
 */
#ifndef MATCHMC_COLUMNS_SCREENING_H
#define MATCHMC_COLUMNS_SCREENING_H

#include "estimate/bayes/columns/learner.h"

/* `unit_of` maps observations to the learner's units, or is NULL. The likelihood's scores must be
 * up to date. If it returns true, the learner must be updated next. */
bool screen_interactions(ColumnLearner *learner, const uint32_t *unit_of, Side *partners,
                         const Likelihood *likelihood, Random *random);

#endif
