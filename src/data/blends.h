/*
 * A blend is one more column of numbers: a weighted sum of other columns' lines, with a variance of
 * 1. It lets a rule's step or bend lie aslant to the columns.
 */
#ifndef MATCHMC_BLENDS_H
#define MATCHMC_BLENDS_H

#include <math.h>

#include "data/encoding.h"

enum { MOST_BLENDED = 64, LINES_A_COLUMN = 2 };

typedef float BlendWeights[MOST_BLENDED][LINES_A_COLUMN]; /* by size, and by rank */

typedef struct Blends {
    uint32_t count, input_count;
    uint32_t inputs[MOST_BLENDED]; /* columns of numbers */
    BlendWeights weights[MOST_BLENDS];
} Blends;

static inline uint32_t blend_count(const Encoding *encoding)
{
    return encoding->blends ? encoding->blends->count : 0;
}

/* Blends come after the fields' columns. */
static inline uint32_t columns_and_blends(const Encoding *encoding)
{
    return encoding->column_count + blend_count(encoding);
}

/* Codes are evenly spaced, and like a line go flat over the last half percent at each end. */
enum { MIDDLE_CODE = MISSING_CODE / 2, CODES_A_DEVIATION = 50 };

static inline uint8_t blend_code(float value)
{
    float place = value * CODES_A_DEVIATION + (MIDDLE_CODE + 0.5F);
    return (uint8_t)(place < 0 ? 0 : place > 2 * MIDDLE_CODE ? 2 * MIDDLE_CODE : place);
}

/* Gives the encoding room for blends, and none yet. It must have all its fields. */
void blends_begin(Encoding *encoding);
void blends_write(Writer *writer, const Blends *blends);
void blends_read(Reader *reader, Encoding *encoding, uint32_t count);

/* The input's signed part in the blend; the squares add up to 1. */
void blend_parts(const Blends *blends, uint32_t blend, float parts[MOST_BLENDED]);
/* From the codes of the fields' columns. */
void read_blends(Reading *reading);

#endif
