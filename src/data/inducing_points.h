/*
 * Inducing points are some of the rows that were fitted. A row's nearness to each, exp(-distance),
 * is a feature, and every column adds to the distance. So rows that are alike in many columns can
 * agree in what no few columns explain.
 */
#ifndef MATCHMC_DATA_INDUCING_POINTS_H
#define MATCHMC_DATA_INDUCING_POINTS_H

#include "data/encoding.h"

/* LAPACK's eigenvectors of so many inducing points take a tenth of a second, and cannot be
 * cancelled. */
enum { MOST_INDUCING_POINTS = 1024, MOST_AXES = 256 };

/* Of all axes together: about the distance of two rows at random. Stored values rely on it. */
#define WHOLE_WEIGHT 1.5F

/* Each axis is a column that counts toward the distance. */
typedef struct InducingPoints {
    uint32_t count, axis_count;
    const uint32_t *columns; /* by axis */
    const float *weights;    /* likewise */
    const float *usual;   /* by axis and an inducing point's code: the distance of a key left out */
    const uint8_t *codes; /* by axis and inducing point */
    const float *means;   /* of each nearness over the fitted rows; then, with no key */
} InducingPoints;

static inline uint32_t inducing_point_count(const Encoding *encoding)
{
    return encoding->inducing_points ? encoding->inducing_points->count : 0;
}

/* The inducing points' features are the last. */
static inline uint32_t first_inducing_point(const Encoding *encoding)
{
    return encoding->feature_count - inducing_point_count(encoding);
}

/* From one code to each. Two numbers are as far apart as their lines by rank; other codes are 1
 * apart, if they differ. */
void code_distances(const Coding *coding, uint32_t code, float weight, float distances[CODES]);

/* One row, as the inducing points see it. */
typedef struct Nearness {
    float distances[MOST_INDUCING_POINTS];
    float left_out; /* the share of the axes' weight */
    float gap;      /* the share of the prior's variance that the nearest inducing point leaves */
    float features[MOST_INDUCING_POINTS];
} Nearness;

/* From the codes of the fields' columns. */
void read_inducing_points(Reading *reading);
/* The features of that row, if this field were left out too. */
void inducing_points_without(const Reading *reading, uint32_t field, float *features);

void inducing_points_write(Writer *writer, const InducingPoints *inducing_points);
/* Gives the encoding these inducing points, and their features. */
void inducing_points_read(Reader *reader, Encoding *encoding, uint32_t count);

#endif
