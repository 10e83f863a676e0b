/* The optimal matching under any rules, as a cheapest circulation. */
#ifndef MATCHMC_FLOW_H
#define MATCHMC_FLOW_H

#include "match/flow/circuit.h"

/* `likely` has pairs to begin with; if it is empty, the auction guesses some. */
Circuit *optimal_circuit(const Market *market, Scores rewards, OptimalOptions options,
                         Matching likely);

#endif
