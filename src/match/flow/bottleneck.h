/* The objective 'worst': the highest floor under every match that costs no minimum and no match. */
#ifndef MATCHMC_BOTTLENECK_H
#define MATCHMC_BOTTLENECK_H

#include "match/flow/circuit.h"

/* Sets the circuit's floor, and returns the pairs found that reach it. It needs a restart then. */
Matching raise_floor(Circuit *circuit);

#endif
