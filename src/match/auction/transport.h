/* The optimal matching of a market with seats, and no other rule. */
#ifndef MATCHMC_TRANSPORT_H
#define MATCHMC_TRANSPORT_H

#include "match/auction/problem.h"

/* May set the runners-up, unless those are NULL. With worst_first, a side must have single seats.
 */
Matching matching_by_auction(const Market *market, Scores rewards, OptimalOptions options,
                             Matching *runners_up);
/* The size of the largest matching. */
int64_t most_matches(Problem problem);

#endif
