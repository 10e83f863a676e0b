/* Coding a row of Columns, as an encoding says. */
#ifndef MATCHMC_DATA_READING_H
#define MATCHMC_DATA_READING_H

#include "data/encoding.h"

Reading reading_new(const Encoding *encoding, const Columns *source);
/* NO_ID is a row with no key. Unless `averaging`, a key that is left out is a missing value. */
void read_columns(Reading *reading, uint32_t row, bool averaging);
/* Sets what follows from the codes of the fields' columns: lines, projections, and the nearness to
 * inducing points.
 */
void derive_features(Reading *reading);

/* Of the latest row: how much more than in an average context its reward varies. */
double noise_factor_of(const Reading *reading);

#endif
