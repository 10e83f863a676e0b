/* Bounds on every estimate, as a constraint of the nuclear fit. */
#ifndef MATCHMC_BOUNDS_H
#define MATCHMC_BOUNDS_H

#include "estimate/nuclear/als.h"

/* The constraint visits every cell, so past this many the bounds are only a clip. */
enum { MOST_CONSTRAINED_CELLS = 250000 };

/* Moves an unconstrained fit to a constrained one; false if that did not converge. */
bool impose_bounds(Als *als, const Observations *observed, double lower, double upper);

#endif
