/*
 * A projection is one more column of numbers: a weighted sum of other columns' lines, with a
 * variance of
 * 1. It lets a rule's step or bend lie aslant to the columns.
 */
#ifndef MATCHMC_DATA_PROJECTIONS_H
#define MATCHMC_DATA_PROJECTIONS_H

#include <math.h>

#include "data/encoding.h"

enum { MOST_PROJECTED = 64, LINES_A_COLUMN = 2 };

typedef float ProjectionWeights[MOST_PROJECTED][LINES_A_COLUMN]; /* by size, and by rank */

typedef struct Projections {
    uint32_t count, input_count;
    uint32_t inputs[MOST_PROJECTED]; /* columns of numbers */
    ProjectionWeights weights[MOST_PROJECTIONS];
} Projections;

static inline uint32_t projection_count(const Encoding *encoding)
{
    return encoding->projections ? encoding->projections->count : 0;
}

/* Projections come after the fields' columns. */
static inline uint32_t columns_and_projections(const Encoding *encoding)
{
    return encoding->column_count + projection_count(encoding);
}

/* Codes are evenly spaced, and like a line go flat over the last half percent at each end. */
enum { MIDDLE_CODE = MISSING_CODE / 2, CODES_A_DEVIATION = 50 };

static inline uint8_t projection_code(float value)
{
    float place = value * CODES_A_DEVIATION + (MIDDLE_CODE + 0.5F);
    return (uint8_t)(place < 0 ? 0 : place > 2 * MIDDLE_CODE ? 2 * MIDDLE_CODE : place);
}

/* Gives the encoding room for projections, and none yet. It must have all its fields. */
void projections_begin(Encoding *encoding);
void projections_write(Writer *writer, const Projections *projections);
void projections_read(Reader *reader, Encoding *encoding, uint32_t count);

/* The input's signed part in the projection; the squares add up to 1. */
void projection_parts(const Projections *projections, uint32_t projection,
                      float parts[MOST_PROJECTED]);
/* From the codes of the fields' columns. */
void read_projections(Reading *reading);

#endif
