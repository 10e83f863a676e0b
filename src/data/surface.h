/*
 * What a row's columns add to one side's numbers, as some draws of the posterior. A draw is a sum
 * of the encoding's features and of rules, each times a vector of coefficients, with a mean of 0
 * over the rows that were fitted.
 *
 * Its outputs are the effect, each factor, and last a factor that the model has dropped, which each
 * partner weighs by a standard normal of its own.
 */
#ifndef MATCHMC_SURFACE_H
#define MATCHMC_SURFACE_H

#include "data/encoding.h"

/* Stored values hold these numbers: append only. Steps and bends lie between `cut` and the next
 * code. */
typedef enum {
    SHAPE_ALWAYS,
    SHAPE_SIZE,
    SHAPE_RANK,
    SHAPE_ABOVE,
    SHAPE_BELOW,
    SHAPE_RISE,
    SHAPE_FALL,
    SHAPE_IS,
    SHAPE_IS_NOT,
    SHAPE_COUNT
} Shape;

/* A function of one column's code: column << 16 | cut << 8 | shape. */
typedef uint32_t Condition;

static inline Condition condition_of(uint32_t column, Shape shape, uint32_t cut)
{
    return column << 16 | cut << 8 | shape;
}

static inline uint32_t condition_column(Condition condition)
{
    return condition >> 16;
}

static inline uint32_t condition_cut(Condition condition)
{
    return condition >> 8 & 0xFF;
}

static inline Shape condition_shape(Condition condition)
{
    return (Shape)(condition & 0xFF);
}

static inline float condition_value(const Coding *coding, Condition condition, uint32_t code)
{
    Shape shape = condition_shape(condition);
    uint32_t cut = condition_cut(condition);
    if (shape == SHAPE_ALWAYS || shape >= SHAPE_IS)
        return shape == SHAPE_ALWAYS || (code == cut) == (shape == SHAPE_IS);
    if (code >= coding->count)
        return 0;
    if (shape <= SHAPE_RANK)
        return (shape == SHAPE_SIZE ? coding->by_size : coding->by_rank)[code];
    if ((code > cut) != (shape == SHAPE_ABOVE || shape == SHAPE_RISE))
        return 0;
    return shape <= SHAPE_BELOW ? 1 : __builtin_fabsf(coding->by_rank[code] - coding->by_rank[cut]);
}

/* The line that a field's k-th feature is. */
static inline Condition line_of(const Field *field, uint32_t k)
{
    return field->kind == KIND_VECTOR ? condition_of(field->first_column + k, SHAPE_SIZE, 0)
                                      : condition_of(field->first_column, SHAPE_SIZE + k, 0);
}

/* A rule is the product of its conditions, less its mean. The product is held within this, since a
 * polynomial runs wild at the edge of the data. */
#define RULE_REACH 4.0F

enum { RULE_DEPTH = 3, MOST_SURFACE_DRAWS = 32, MOST_RULES = 256, MOST_OUTPUTS = 33 };

static inline bool is_idle(const Condition *conditions)
{
    return (conditions[0] | conditions[1] | conditions[2]) == SHAPE_ALWAYS;
}

typedef struct {
    float share;  /* of the draws' deviations: the partners' variances hold the rest */
    float of_gap; /* the standard deviation where no inducing point is near */
} OutputSpread;

typedef struct {
    uint32_t draws, outputs, rules;
    const double *units;         /* by output: what its coefficients are multiplied by */
    const Condition *conditions; /* by rule and draw */
    const float *means;          /* likewise: see docs/formats.md */
    const float *coefficients;   /* by feature and then rule, draw, and output */
    const float *mixture; /* NULL, or by draw: how much of its deviation to add to the mean */
    const OutputSpread *uncertainties; /* NULL, or by output */
} Surface;

/* Sets each draw's outputs, before the units. `by_field` is NULL, or gains the mean over the draws
 * of what leaving each field out would take away. */
void surface_at(const Surface *surface, const Reading *reading, float *outputs, float *by_field);

void surface_write(Writer *writer, const Surface *surface, const Encoding *encoding);
Surface surface_read(Reader *reader, const Encoding *encoding, uint32_t outputs);

#endif
