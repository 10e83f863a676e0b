/*
 * The best matching under rules, or a guess at it. The auction honours required pairs and one
 * side's quotas, and gives up if they cannot be met. If all rules then hold, its prices prove the
 * result.
 */
#ifndef MATCHMC_GUESS_H
#define MATCHMC_GUESS_H

#include "match/optimal.h"

/* It may be empty. Fails if the required pairs cannot be made. */
Guess guess_by_auction(const Market *market, Scores rewards, OptimalOptions options);

#endif
