/* The outcome, left in the context by mistake, makes a fit that is perfect on its history and
 * useless after. */
#ifndef MATCHMC_LEAKS_H
#define MATCHMC_LEAKS_H

#include "estimate/bayes/columns/features.h"

/* Names the column that alone tells the order of the units' rewards best, if it leaves next to
 * nothing. */
void warn_of_leak(const Features *features, const float *rewards);

#endif
