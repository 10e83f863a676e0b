/* What a model of format 2 learned from attributes. It is only read, and applied to new ids. */
#ifndef MATCHMC_OLDER_SURFACE_H
#define MATCHMC_OLDER_SURFACE_H

#include "data/description.h"

/* These stop before the last row of the coefficients, which is the description's centre. */
void older_surface_write(Writer *writer, const Description *description);
void older_surface_read(Reader *reader, Description *description, uint32_t width);

/* For the row of the reading's source, or NO_ID: adds to an id's numbers, and to the variances of
 * its effect and of each of its pairs. */
void add_older_surface(const Description *description, const Reading *reading, uint32_t row,
                       double *numbers, double uncertainties[2]);

#endif
