/* How good the worst match can be, where every row has one seat. */
#ifndef MATCHMC_FLOOR_H
#define MATCHMC_FLOOR_H

#include "match/score_matrix.h"

/*
 * The highest score, up to `enough`, that `matches` pairs can all reach together. The matrix must
 * allow that many, and at least one.
 */
double highest_floor(const ScoreMatrix *matrix, const uint32_t *capacity, int64_t matches,
                     double enough);

#endif
