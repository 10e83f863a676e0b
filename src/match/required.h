/* The pairs that a market requires, and the seats that a matching takes. */
#ifndef MATCHMC_REQUIRED_H
#define MATCHMC_REQUIRED_H

#include "match/market.h"

/* Each once, in order. Fails, naming one, if they cannot all be made. */
Matching required_matches(const Market *market, Scores rewards);

typedef struct {
    uint32_t *of_id;
    uint64_t *of_group;
} Loads;

Loads loads_of(const Market *market, Matching matching, int side);
/* No group is over its seats, and no minimum is open. */
bool meets_quotas(const Market *market, Matching matching);
void warn_of_open_minimums(const Market *market, Matching matching);

#endif
