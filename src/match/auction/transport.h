/* The optimal matching of a market with seats, and no other rule. */
#ifndef MATCHMC_TRANSPORT_H
#define MATCHMC_TRANSPORT_H

#include "match/optimal.h"

Matching matching_by_auction(const Market *market, Scores rewards, OptimalOptions options);

#endif
