/* The optimal matching under any rules, as a cheapest circulation. */
#ifndef MATCHMC_FLOW_H
#define MATCHMC_FLOW_H

#include "match/flow/circuit.h"

/* Only the speed depends on the guess. */
Circuit *optimal_circuit(const Market *market, Scores rewards, OptimalOptions options, Guess guess);

#endif
