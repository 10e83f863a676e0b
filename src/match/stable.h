/* Stable matchings. scores[WORKERS] is the workers' view of the pairs, scores[JOBS] the jobs'. */
#ifndef MATCHMC_STABLE_H
#define MATCHMC_STABLE_H

#include "match/market.h"

/* The stable matching that is best for the proposing side; ties go by tie_break, then by id. */
Matching stable_matching(const Market *market, const Scores scores[SIDES], int proposing_side);

/* Pairs of `matching` that the market does not allow hold no seat. */
Matching blocking_pairs(const Market *market, const Scores scores[SIDES], const Pairs *matching);

#endif
