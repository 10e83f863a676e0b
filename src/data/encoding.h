/* How a model reads a row of Columns: each number as one of at most 255 codes, and tags as levels.
 */
#ifndef MATCHMC_ENCODING_H
#define MATCHMC_ENCODING_H

#include "data/columns.h"
#include "data/numbers.h"

enum { CODES = 256, MISSING_CODE = CODES - 1, MOST_PROJECTIONS = 48, PROJECTION_CASES = 16 };

/*
 * A coded column. A number has the code of the nearest knot, and each code a value on two straight
 * lines, with a mean of 0 and a variance of 1. Tags have no knots: their code 0 is a rare one.
 */
typedef struct {
    uint32_t field, count; /* projections count as fields, after the others */
    const double *knots;
    const float *by_size, *by_rank;
} Coding;

/* The values of one name and kind. Its features are its lines, its levels, then one for a missing
 * value, and one that is 1 unless the field is left out. */
typedef struct {
    uint32_t name, kind;
    uint32_t first_column, columns, first_feature;
    Ids tags;
    Numbers tag_codes;
    bool saw_missing;
    double on_level, on_fit;
} Field;

/* A number has both lines, and a vector one for each of its numbers. */
static inline uint32_t field_lines(const Field *field)
{
    return field->kind == KIND_NUMBER ? 2 : field->kind == KIND_VECTOR ? field->columns : 0;
}

static inline uint32_t missing_feature(const Field *field)
{
    return field->first_feature + field_lines(field) + field->tags.count;
}

typedef struct {
    Ids names;
    Field *fields;
    Coding *columns;
    uint32_t field_count, column_count, feature_count;
    struct Projections *projections;              /* or NULL */
    const struct InducingPoints *inducing_points; /* or NULL */
    const struct Schema *schema;                  /* NULL before 0.4.0 */
    /* Where the noise follows some columns: those, and by code the factor of its variance. */
    uint32_t noisy_count;
    const uint32_t *noisy_columns;
    const float *noise_factors;
} Encoding;

/* Places the field after the others, and returns it. There must be room in both arrays. */
Field *encoding_append(Encoding *encoding, Field field);

/* Where a number lies, more finely than its code says. */
typedef struct {
    float lean; /* the share of the way to the next knot, or if negative to the one before */
    float by_size, by_rank;
    float overshoot; /* see edges.h */
} Spot;

/* Sets the lines from the code and the lean. Without a number, they are at their mean. */
void place_on_lines(const Coding *coding, uint32_t code, Spot *spot);

/* The slope at an edge is taken over this share of the way to the mean; see edges.h. */
#define EDGE_STRETCH 0.5
/* The end of the line that this code is nearer to. */
uint32_t edge_of(const Coding *coding, uint32_t code);
/* The first code inward whose line by size is within this share of the edge's. */
uint32_t code_inward(const Coding *coding, uint32_t edge, double share);
/* How far past the end of its line a number with this code lies, over that stretch. */
double overshoot_of(const Coding *coding, uint32_t code, double number);

/* One row, as an encoding sees it. */
typedef struct {
    const Encoding *encoding;
    const Columns *source;
    uint32_t *field_of, **level_of; /* by key; by field and tag */
    uint32_t *rare_level;           /* by field: of the tags that it lacks, or NO_ID */
    uint8_t *codes;
    bool *given;           /* by field: if not, it gets its average effect */
    double *uncertainties; /* by field: how many of its standard deviations the value may be off */
    Spot *spots;           /* by column; NULL if only the codes are wanted */
    uint32_t *levels, level_count,
        *seen_in; /* the features that are 1; and for each, the latest row */
    /* Only with projections. By column: NULL, or PROJECTION_CASES equally likely codes, for an
     * input that is left out and for its projections. */
    const uint8_t **cases;
    uint8_t (*case_codes)[PROJECTION_CASES]; /* by projection, then input */
    bool lacks_keys;
    struct Nearness *nearness; /* only with inducing points */
    uint32_t rows_read;
} Reading;

#endif
