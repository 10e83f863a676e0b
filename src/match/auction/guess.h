/*
 * A guess at the best matching under rules. The auction honours required pairs and one side's
 * quotas, and gives up if they cannot be met. Only the speed of the exact solver depends on it.
 */
#ifndef MATCHMC_GUESS_H
#define MATCHMC_GUESS_H

#include "match/optimal.h"

/* No required pair is in it, and it may be empty. */
Guess guess_by_auction(const Market *market, Scores rewards, OptimalOptions options,
                       Matching required);

#endif
