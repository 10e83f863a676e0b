/* For every id of an optimal matching: why it has seats left, and what one more would be worth. */
#ifndef MATCHMC_EXPLAIN_H
#define MATCHMC_EXPLAIN_H

#include "match/optimal.h"

typedef struct {
    Market market; /* with the ids that have no seat */
    const uint32_t *filled[SIDES];
    const char **reasons[SIDES]; /* NULL for an id that is full */
    double *seat_values[SIDES];
} Explanation;

Explanation explain_matching(const MarketTerms *terms, Scores rewards, OptimalOptions options);

#endif
