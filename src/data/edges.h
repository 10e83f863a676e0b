/*
 * A number past those that were fitted counts as the last of them. The slope on the way there may
 * end, or go on fading as it has faded so far; an interval of two errors reaches both.
 */
#ifndef MATCHMC_EDGES_H
#define MATCHMC_EDGES_H

#include "data/surface.h"

/* Adds that uncertainty to each output's variance, before the units. `outputs` are surface_at()'s,
 * and the reading is left as it came. */
void add_edge_variances(const Surface *surface, Reading *reading, const float *outputs,
                        double *variances);

#endif
