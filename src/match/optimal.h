/* The matching with the best total score. */
#ifndef MATCHMC_OPTIMAL_H
#define MATCHMC_OPTIMAL_H

#include "match/market.h"

typedef struct {
    bool minimize, most_pairs;
    uint32_t pair_capacity; /* MAX_CAPACITY for no limit */
    bool worst_first;
} OptimalOptions;

#define OPTIMAL_DEFAULTS ((OptimalOptions){false, true, 1, false})

/* Pairs for the simplex to begin with. It needs the runners-up to find its potentials. */
typedef struct {
    Matching made, runners_up;
    bool proven; /* to be the optimum already */
} Guess;

/* Warns if a minimum stays open. */
Matching optimal_matching(const Market *market, Scores rewards, OptimalOptions options);
/* The same matching of a market without rules, and any runners-up that come with it. */
Guess optimal_with_runners_up(const Market *market, Scores rewards, OptimalOptions options);

#endif
