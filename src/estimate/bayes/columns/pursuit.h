/* The projections (see projections.h) of some features, while they are learned. */
#ifndef MATCHMC_COLUMNS_PURSUIT_H
#define MATCHMC_COLUMNS_PURSUIT_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

enum { MOST_LINES = MOST_PROJECTED * LINES_A_COLUMN };

/* A weight for each line of each input. */
typedef struct {
    double weights[MOST_LINES];
} Direction;

typedef struct Pursuit {
    size_t lines;
    Matrix correlation, inverse; /* of the lines */
    double freedom;              /* how many of them are distinct */
    uint32_t first;              /* those before it serve the draws of earlier chains */
    const void
        *owners[MOST_PROJECTIONS]; /* two learners may share features, but never a projection */
} Pursuit;

/* NULL if the encoding has no room for projections. */
Pursuit *pursuit_new(const Encoding *encoding);
/* Once, before the rest: takes the columns of numbers with the most inclusion as inputs. */
void pursuit_start(const Features *features, const double *inclusions);

/* Or NO_ID. */
uint32_t input_of(const Projections *projections, uint32_t column);
/* What the input adds to a projection in this direction, by code. */
void input_table(const Encoding *encoding, size_t input, const Direction *direction,
                 float table[CODES]);
/* False if the condition has no slope, or its column is neither a projection nor an input. */
bool direction_of(const Encoding *encoding, Condition condition, Direction *direction);
double covariance_of(const Pursuit *pursuit, const Direction *first, const Direction *second);
void direction_add(Direction *sum, const Direction *other, double times);
/* Scales it to a variance of 1, and returns the variance that it had. */
double direction_normalise(const Pursuit *pursuit, Direction *direction);
/* Shrinks each input's part by this variance, and drops it if it has less; but never the largest.
 */
void direction_prune(const Pursuit *pursuit, Direction *direction, double least);
/* Makes the projection, which may be the next new one, and codes all units. */
void set_projection(const Features *features, uint32_t projection, Direction direction,
                    const void *owner);

/* Leaves the projections so far as they are, for a chain that has its own. */
void pursuit_restart(const Features *features);

#endif
