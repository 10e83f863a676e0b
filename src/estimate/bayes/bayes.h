/* The posterior mean under the hierarchical prior of gibbs.h. */
#ifndef MATCHMC_BAYES_H
#define MATCHMC_BAYES_H

#include "estimate/options.h"

/* The history must have a pair. */
Model *fit_bayes(const Pairs *history, const FitOptions *options);

#endif
