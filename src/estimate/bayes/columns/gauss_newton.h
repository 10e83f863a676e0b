/*
 * Rules can only approach a slanting edge by stairs, and their error bars know nothing of what the
 * stairs miss. So a condition that would clearly fit better aslant moves to a projection (see
 * projections.h), and each projection turns as its rules want.
 */
#ifndef MATCHMC_COLUMNS_GAUSS_NEWTON_H
#define MATCHMC_COLUMNS_GAUSS_NEWTON_H

#include "estimate/bayes/columns/step.h"

/* After the terms are drawn, and before the outputs are set. */
void turn_projections(const Update *update);

#endif
