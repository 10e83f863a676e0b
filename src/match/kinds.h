/*
 * Ids that a model cannot tell apart, such as newcomers with the same attributes, match as one id
 * with all their seats. As rivals they would outbid each other by the least step, over and over.
 */
#ifndef MATCHMC_KINDS_H
#define MATCHMC_KINDS_H

#include "match/optimal.h"

typedef struct {
    Market market; /* of each kind's first id */
    OptimalOptions options;
    const Market *whole;
    /* A kind's ids in the whole market: its first, and each one's next or NO_ID. */
    const uint32_t *first[SIDES], *next[SIDES];
} Kinds;

/* For a market without rules. NULL if few ids are alike, or if a pair limit tells them apart. */
const Kinds *kinds_of(const Market *market, Scores rewards, OptimalOptions options);
/* Deals a matching of the kinds out to their ids, in id order. */
Matching kinds_deal(const Kinds *kinds, Matching matching);

#endif
