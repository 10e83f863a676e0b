/*
 * A number past those that were fitted counts as the last of them. The slope on the way there may
 * end, or go on fading as it has faded so far; an interval of two errors reaches both.
 */
#ifndef MATCHMC_EDGES_H
#define MATCHMC_EDGES_H

#include "data/surface.h"

/* How far past the end of its line a number with this code lies, over the stretch on which the
 * slope is taken. */
double overshoot_of(const Coding *coding, uint32_t code, double number);
/* Adds that doubt to each output's variance, before the units. `outputs` are surface_at()'s, and
 * the reading is left as it came. */
void add_edge_doubts(const Surface *surface, Reading *reading, const float *outputs,
                     double *variances);

#endif
