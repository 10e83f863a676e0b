/* Solves a circuit for all its pairs, by adding those that would improve it until none would. */
#ifndef MATCHMC_PRICING_H
#define MATCHMC_PRICING_H

#include "match/flow/circuit.h"

/* Of the total, or for a model of the sum of the matched estimates' sizes. */
#define FLOW_TOLERANCE 4e-10

/* What that tolerance is relative to. */
double size_of_total(const Circuit *circuit);
/* A pair that would gain no more than this may be overlooked. */
double pair_tolerance(const Circuit *circuit);
/* False if there is no such pair. The network must be optimal. */
bool add_promising_pairs(Circuit *circuit, uint32_t round);
void solve_circuit(Circuit *circuit);

#endif
