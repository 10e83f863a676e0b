/* The blends (see blends.h) of some features, while they are learned. */
#ifndef MATCHMC_BLENDING_H
#define MATCHMC_BLENDING_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

enum { MOST_LINES = MOST_BLENDED * LINES_A_COLUMN };

/* A weight for each line of each input. */
typedef struct {
    double weights[MOST_LINES];
} Direction;

typedef struct Blending {
    size_t lines;
    Matrix correlation, inverse;     /* of the lines */
    double freedom;                  /* how many of them are distinct */
    uint32_t first;                  /* those before it serve the draws of earlier chains */
    const void *owners[MOST_BLENDS]; /* two learners may share features, but never a blend */
} Blending;

/* NULL if the encoding has no room for blends. */
Blending *blending_new(const Encoding *encoding);
/* Once, before the rest: takes the columns of numbers with the most merit as inputs. */
void blending_start(const Features *features, const double *merits);

/* Or NO_ID. */
uint32_t input_of(const Blends *blends, uint32_t column);
/* What the input adds to a blend in this direction, by code. */
void input_table(const Encoding *encoding, size_t input, const Direction *direction,
                 float table[CODES]);
/* False if the condition has no slope, or its column is neither a blend nor an input. */
bool direction_of(const Encoding *encoding, Condition condition, Direction *direction);
double covariance_of(const Blending *blending, const Direction *first, const Direction *second);
void direction_add(Direction *sum, const Direction *other, double times);
/* Scales it to a variance of 1, and returns the variance that it had. */
double direction_normalise(const Blending *blending, Direction *direction);
/* Shrinks each input's part by this variance, and drops it if it has less; but never the largest.
 */
void direction_prune(const Blending *blending, Direction *direction, double least);
/* Makes the blend, which may be the next new one, and codes all units. */
void set_blend(const Features *features, uint32_t blend, Direction direction, const void *owner);

/* Leaves the blends so far as they are, for a chain that has its own. */
void blending_restart(const Features *features);

#endif
