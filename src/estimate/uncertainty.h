/* Error bars for a factor model, from how much the data say about each effect and factor. */
#ifndef MATCHMC_UNCERTAINTY_H
#define MATCHMC_UNCERTAINTY_H

#include "estimate/observations.h"

/* Both work in standard units. */

/* Sets the variances from the model's noise_sd, which each id divides by the root of its
 * precision factor. */
void set_variances(Model *model, const Observations *observed,
                   double *const precision_factor[SIDES]);
/* Sets noise_sd from the residuals, and then the variances. */
void set_noise_and_variances(Model *model, const Observations *observed, const Units *units);

#endif
