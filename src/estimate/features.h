/* Attributes as columns of numbers, each attribute with a variance of about 1 in all. */
#ifndef MATCHMC_FEATURES_H
#define MATCHMC_FEATURES_H

#include "data/description.h"

/* A dense column has a value for every id, padded with zeros to FEATURE_LANES; a sparse one lists
 * the ids that have `value`. */
enum { FEATURE_LANES = 16 };

typedef struct {
    float *values;
    uint32_t *ids, count;
    float value;
} Feature;

typedef struct {
    uint32_t id_count;
    Feature *columns;
    bool *known; /* by field, then id: whether the id has a value that the encoding knows */
} Features;

/* From the attributes of these ids. A tag that only one id has, or that all have, is left out. */
Encoding encoding_for(const Attributes *attributes, const Ids *ids);
/* Of the fields; likeness.h has the rest. */
Features features_of(const Encoding *encoding, const Attributes *attributes, const Ids *ids);

/* rows += the features from `first` on, times their rows of the coefficients. */
void add_feature_rows(Matrix rows, const Features *features, Matrix coefficients, uint32_t first,
                      uint32_t count);

#endif
