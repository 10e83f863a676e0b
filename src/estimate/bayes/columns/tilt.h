/*
 * Rules can only approach a slanting edge by stairs, and their error bars know nothing of what the
 * stairs miss. So a condition that would clearly fit better aslant moves to a blend (see blends.h),
 * and each blend turns as its rules want.
 */
#ifndef MATCHMC_TILT_H
#define MATCHMC_TILT_H

#include "estimate/bayes/columns/step.h"

/* After the terms are drawn, and before the outputs are set. */
void tilt_rules(const Update *update);

#endif
