/* A learner's draws, and the surface that a model keeps of them. */
#ifndef MATCHMC_SURFACE_DRAWS_H
#define MATCHMC_SURFACE_DRAWS_H

#include "data/description.h"
#include "estimate/bayes/columns/learner.h"

typedef struct SurfaceDraws SurfaceDraws;

/* NULL for no learner. */
SurfaceDraws *surface_draws_new(const ColumnLearner *learner, uint32_t planned);
/* The next draw, or in place of an earlier one. */
void surface_draws_set(SurfaceDraws *kept, uint32_t draw);
/* Each draw's (effect, factors), times its projection, are the outputs. These have units, and
 * keep shares of their variances. */
Surface surface_of_draws(const SurfaceDraws *kept, const Matrix *projections, const double *units,
                         const double *shares);
/*
 * Sets each field's on_level and on_fit to what it accounts for in the surfaces together. For each
 * surface, `partner_squares` has the mean square of each of the partners' factors.
 */
void measure_fields(Encoding *encoding, const Features *features, const Surface *surfaces,
                    double *const *partner_squares, int count);

#endif
