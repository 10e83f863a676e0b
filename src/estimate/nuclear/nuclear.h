/* The paper's estimator: least squares with a nuclear-norm penalty, a rank limit and bounds. */
#ifndef MATCHMC_NUCLEAR_H
#define MATCHMC_NUCLEAR_H

#include "estimate/options.h"

/* The history must have a pair. */
Model *fit_nuclear(const Pairs *history, const FitOptions *options);

#endif
