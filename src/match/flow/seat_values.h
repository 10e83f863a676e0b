/*
 * What one more seat is worth: the gain of the best cycle through it, which is a shortest path
 * between the id and its parent over the arcs with room and all the pairs that are no arcs.
 */
#ifndef MATCHMC_SEAT_VALUES_H
#define MATCHMC_SEAT_VALUES_H

#include "match/flow/circuit.h"

/* In the scores' own sign, for each id. A side's matrix has that side as its rows. */
void find_seat_values(const Circuit *circuit, const ScoreMatrix matrices[SIDES],
                      double *const values[SIDES]);

#endif
