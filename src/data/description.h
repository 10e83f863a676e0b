/*
 * What a model has learned from one side's attributes: how to turn them into features, and
 *   an id's (effect, factors) ~ N((features, 1) * coefficients, covariance)
 */
#ifndef MATCHMC_DESCRIPTION_H
#define MATCHMC_DESCRIPTION_H

#include "base/linalg.h"
#include "data/attributes.h"

/* A number's features: itself, a ramp over each eighth of its ranks, and whether it is missing. */
enum { KNOTS = 21, RAMPS = 8, NUMBER_FEATURES = RAMPS + 2 };

/* The values of one name and kind. */
typedef struct {
    uint32_t name, kind;
    uint32_t first, count; /* its features */
    const double *knots;   /* of a number: evenly spaced quantiles */
    Ids tags;
    double on_level, on_fit;
} Field;

enum { MOST_LANDMARKS = 512 };

typedef struct {
    Ids names;
    Field *fields;
    uint32_t field_count, feature_count;
    /* The last features are an id's likeness to each of these, by all its numbers at once. */
    Matrix landmarks;
    double bandwidth;
    const double *centre, *scale; /* a feature is (its raw value - centre) * scale */
} Encoding;

/* How many of its fields are numbers. */
uint32_t encoding_numbers(const Encoding *encoding);

typedef struct {
    Encoding encoding;
    Matrix coefficients, covariance;
} Description;

void description_write(Writer *writer, const Description *description);
/* `width` is the model's rank + 1. */
const Description *description_read(Reader *reader, uint32_t width);
const Description *description_copy(const Description *description);

#endif
