/*
 * What a model has learned of one side's numbers from columns. From attributes:
 *   an id's (effect, factors) ~ N(centre + surface(its attributes), covariance)
 */
#ifndef MATCHMC_DESCRIPTION_H
#define MATCHMC_DESCRIPTION_H

#include "base/linalg.h"
#include "data/shift.h"

typedef struct {
    Encoding encoding;
    Surface surface;
    const double *centre;
    Matrix covariance;
    /* From format 2, in place of the surface; of the encoding, only the fields' names are then set.
     */
    const struct OlderSurface *older;
} Description;

#endif
