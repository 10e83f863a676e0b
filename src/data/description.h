/*
 * What a model has learned of one side's numbers from columns. From attributes:
 *   an id's (effect, factors) ~ N(centre + surface(its attributes), covariance)
 */
#ifndef MATCHMC_DESCRIPTION_H
#define MATCHMC_DESCRIPTION_H

#include "base/linalg.h"
#include "data/surface.h"

typedef struct {
    Encoding encoding;
    Surface surface;
    const double *centre;
    Matrix covariance;
    /* From format 2, in place of the surface; of the encoding, only the fields' names are then set.
     */
    const struct OlderSurface *older;
} Description;

void description_write(Writer *writer, const Description *description);
/* `width` is 1 + the factors that the model learned. */
const Description *description_read(Reader *reader, uint32_t width);
const Description *description_copy(const Description *description);

/* How an output differs from draw to draw, in 16 bytes: a power of two, and signed multiples of it.
 */
enum { WOBBLES = 15 };

typedef struct {
    int8_t exponent, steps[WOBBLES];
} Wobble;

/* The deviations are scaled to this mean square. */
Wobble wobble_of(const double deviations[WOBBLES], double variance);
/* Its mean square is the sum of theirs. */
Wobble wobble_sum(Wobble first, Wobble second);
/* Adds each deviation, times the unit. */
void add_wobble(double deviations[WOBBLES], Wobble wobble, double unit);

/* What one row's columns add to the numbers, by output of the surface. */
typedef struct {
    double mean[MOST_OUTPUTS], variance[MOST_OUTPUTS];
    Wobble wobbles[MOST_OUTPUTS]; /* the part of the variance that rows share, before the units */
    /* The parts of the first and the last variance that stand for missing numbers. The fit had such
     * rows too, so under a link the mean allows for these already. */
    double missing_on_level, missing_on_fit;
} Shift;

/* From what surface_at() gave. A reading adds its doubts. */
void shift_of(const Surface *surface, const float *outputs, const Reading *reading, Shift *shift);

#endif
