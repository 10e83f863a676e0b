/*
 * An id's departure from its centre keeps exp(-rate * time) of itself, and its variance stays the
 * same (Ornstein and Uhlenbeck). Each side has one rate for its effects, and one for its factors.
 */
#ifndef MATCHMC_TERMS_DRIFT_H
#define MATCHMC_TERMS_DRIFT_H

#include "estimate/bayes/terms/ids.h"

/* For a side with time bins, in a log of so many days. */
void start_drift(Side *side, double days);
/* With the ids' paths integrated out, so the side must be drawn next. */
void learn_rates(Side *side, const Ridge *ridge, bool searching, Random *random);
/* A table of the ids' last time bins, moved on to the log's latest time: to their means, or with
 * random numbers to a draw. Without time bins it is the same table. */
const float *table_as_of(const Side *side, const float *table, Random *random);
/* The share of its factors' squares that the side keeps there. */
double kept_of_factors(const Side *side);

#endif
