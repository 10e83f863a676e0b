/* A model's misses on observations that it has not seen, each in its own context. */
#ifndef MATCHMC_HOLDOUT_H
#define MATCHMC_HOLDOUT_H

#include "data/model.h"

/* By observation: its mean reward less the estimate. */
double *misses_of(const Model *model, const Pairs *holdout);
/* Over the rows that went into the holdout, which must have some. */
double model_rmse(const Model *model, const Pairs *holdout);

#endif
