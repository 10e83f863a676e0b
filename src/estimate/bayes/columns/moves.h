/* Changes of a learner's numbers that leave every score as it is. */
#ifndef MATCHMC_COLUMN_MOVES_H
#define MATCHMC_COLUMN_MOVES_H

#include "estimate/bayes/columns/learner.h"

/* For draw_shift(): adds what the prior of the terms with inclusion says of it. And makes each
 * effect lose factors . shift. */
void learner_weigh_shift(const ColumnLearner *learner, double *system);
void learner_follow_shift(ColumnLearner *learner, const double *shift);
/* Multiplies the factors by a matrix. */
void learner_turn(ColumnLearner *learner, Matrix turn);
/* The same for any rows of (effect, factors). */
void turn_rows(float *rows, size_t count, size_t stride, Matrix turn);

#endif
