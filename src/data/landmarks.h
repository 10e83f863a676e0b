/*
 * Landmarks are some of the rows that were fitted. A row's nearness to each, exp(-distance), is a
 * feature, and every column adds to the distance. So rows that are alike in many columns can agree
 * in what no few columns explain.
 */
#ifndef MATCHMC_LANDMARKS_H
#define MATCHMC_LANDMARKS_H

#include "data/encoding.h"

/* LAPACK's eigenvectors of so many landmarks take a tenth of a second, and cannot be cancelled. */
enum { MOST_LANDMARKS = 1024, MOST_AXES = 256 };

/* Of all axes together: about the distance of two rows at random. Stored values rely on it. */
#define WHOLE_WEIGHT 1.5F

/* Each axis is a column that counts toward the distance. */
typedef struct Landmarks {
    uint32_t count, axis_count;
    const uint32_t *columns; /* by axis */
    const float *weights;    /* likewise */
    const float *usual;      /* by axis and a landmark's code: the distance of a key left out */
    const uint8_t *codes;    /* by axis and landmark */
    const float *means;      /* of each nearness over the fitted rows; then, with no key */
} Landmarks;

static inline uint32_t landmark_count(const Encoding *encoding)
{
    return encoding->landmarks ? encoding->landmarks->count : 0;
}

/* The landmarks' features are the last. */
static inline uint32_t first_landmark(const Encoding *encoding)
{
    return encoding->feature_count - landmark_count(encoding);
}

/* From one code to each. Two numbers are as far apart as their lines by rank; other codes are 1
 * apart, if they differ. */
void code_distances(const Coding *coding, uint32_t code, float weight, float distances[CODES]);

/* One row, as the landmarks see it. */
typedef struct Nearness {
    float distances[MOST_LANDMARKS];
    float left_out; /* the share of the axes' weight */
    float gap;      /* the share of the prior's variance that the nearest landmark leaves */
    float features[MOST_LANDMARKS];
} Nearness;

/* From the codes of the fields' columns. */
void read_landmarks(Reading *reading);
/* The features of that row, if this field were left out too. */
void landmarks_without(const Reading *reading, uint32_t field, float *features);

void landmarks_write(Writer *writer, const Landmarks *landmarks);
/* Gives the encoding these landmarks, and their features. */
void landmarks_read(Reader *reader, Encoding *encoding, uint32_t count);

#endif
