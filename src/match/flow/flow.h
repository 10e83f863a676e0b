/* The optimal matching under any rules, as a cheapest circulation. */
#ifndef MATCHMC_FLOW_H
#define MATCHMC_FLOW_H

#include "match/flow/circuit.h"

/* If the guess is empty, the auction makes one. */
Circuit *optimal_circuit(const Market *market, Scores rewards, OptimalOptions options, Guess guess);

#endif
