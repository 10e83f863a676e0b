/* The blends (see blends.h) of some features, while they are learned. */
#ifndef MATCHMC_BLENDING_H
#define MATCHMC_BLENDING_H

#include "base/linalg.h"
#include "estimate/bayes/columns/features.h"

enum { MOST_LINES = MOST_BLENDED * LINES_A_COLUMN };
/* Rules may start afresh between draws, each time with blends of their own. */
enum { MOST_STARTS = 3, BLENDS_A_START = MOST_BLENDS / MOST_STARTS };

/* A weight for each line of each input. */
typedef struct {
    double weights[MOST_LINES];
} Direction;

typedef struct Blending {
    size_t lines;
    Matrix correlation, inverse;     /* of the lines */
    double freedom;                  /* how many of them are distinct */
    uint32_t first;                  /* the earlier blends serve only draws that were kept */
    const void *owners[MOST_BLENDS]; /* two learners may share features, but never a blend */
} Blending;

/* Gives the encoding room for blends; or NULL, if it has too few numbers. */
Blending *blending_new(Encoding *encoding);
/* Once, before the rest: takes the columns of numbers with the most merit as inputs. */
void blending_start(const Features *features, const double *merits);

/* After this, no rule may read the blends so far. They stay if draws that were kept do. */
void blending_restart(const Features *features, bool keep);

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

#endif
