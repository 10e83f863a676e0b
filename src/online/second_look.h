/*
 * An id whose n rewards were all the same may yet pay rarely and richly, which no fit of them can
 * foresee. So it gets a second look with the chance 2 / (n + 1)^2 a round: about 18 in 1,000
 * rounds.
 */
#ifndef MATCHMC_SECOND_LOOK_H
#define MATCHMC_SECOND_LOOK_H

#include "base/random.h"
#include "data/model.h"

/* Makes at most one such id of each side the best of its side. `unit` is the standard one of the
 * scores. */
void grant_second_looks(Model *scores, const Pairs *history, double unit, Random *random);

#endif
