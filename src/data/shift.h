/* What a surface's draws say of one row: their mean, their variance, and how they differ. */
#ifndef MATCHMC_SHIFT_H
#define MATCHMC_SHIFT_H

#include "data/surface.h"

/* How an output differs from draw to draw, in 16 bytes: a power of two, and signed multiples of it.
 */
enum { STORED_DRAWS = 15 };

typedef struct {
    int8_t exponent, steps[STORED_DRAWS];
} StoredDraws;

/* The deviations are scaled to this mean square. */
StoredDraws store_draws(const double deviations[STORED_DRAWS], double variance);
/* Its mean square is the sum of theirs. */
StoredDraws stored_draw_sum(StoredDraws first, StoredDraws second);
/* Adds each deviation, times the unit. */
void add_stored_draw(double deviations[STORED_DRAWS], StoredDraws stored, double unit);

/* What one row's columns add to the numbers, by output of the surface. */
typedef struct {
    double mean[MOST_OUTPUTS], variance[MOST_OUTPUTS];
    StoredDraws
        stored_draws[MOST_OUTPUTS]; /* the part of the variance that rows share, before the units */
    /* The parts of the first and the last variance that stand for missing numbers. The fit had such
     * rows too, so under a link the mean allows for these already. */
    double missing_on_level, missing_on_fit;
} Shift;

/* surface_at(), and by output the variance that the draws do not show: far from all inducing
 * points, and past the edges. */
void read_surface(const Surface *surface, Reading *reading, float *outputs, double *added);
/* From what that gave. */
void shift_of(const Surface *surface, const float *outputs, const double *added, Shift *shift);
/* For the values that are missing or unknown. In a draw, they move the mean too. */
void add_field_variances(const Surface *surface, const Reading *reading, Shift *shift);

#endif
