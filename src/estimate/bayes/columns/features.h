/* The columns of some units, ids or rows, coded once for the learner. */
#ifndef MATCHMC_FEATURES_H
#define MATCHMC_FEATURES_H

#include "base/kernels.h"
#include "data/inducing_points.h"
#include "data/projections.h"
#include "data/surface.h"

enum { MOST_CHAINS = 3, PROJECTIONS_A_CHAIN = 16 };

typedef struct {
    Encoding encoding;
    const Columns *source;
    const uint32_t *row_of; /* each unit's row of the source or NO_ID; NULL if they are the same */
    uint32_t units, padded;
    uint8_t *codes;         /* by column, then padded unit */
    float (*shares)[CODES]; /* by column: of the units that have each code */
    uint32_t *level_start,
        *level_units;        /* by feature: the units for which a level is 1, in order */
    struct Pursuit *pursuit; /* with the encoding's projections: see pursuit.h */
    struct Eigenfunctions *eigenfunctions; /* with its inducing points: see eigenfunctions.h */
} Features;

/* A field that is the same for all is left out, and so are the
 * names that are marked in `ignored`, which may be NULL. */
Features features_of(const Columns *source, const uint32_t *row_of, uint32_t units,
                     const bool *ignored);

static inline size_t count_of_numbers(const Encoding *encoding)
{
    size_t count = 0;
    for (uint32_t column = 0; column < encoding->column_count; column++)
        count += encoding->columns[column].knots != NULL;
    return count;
}

/* A sample takes neighbours together, or it would read every line of the cache for one unit. */
enum { RUN_UNITS = 16 };

/* The same columns for these whole runs of units, in ascending order. It has no source. */
Features features_picked(const Features *features, const uint32_t *runs, uint32_t count);

static inline uint32_t source_row(const Features *features, uint32_t unit)
{
    return features->row_of ? features->row_of[unit] : unit;
}

static inline const uint8_t *column_codes(const Features *features, uint32_t column)
{
    return features->codes + (size_t)column * features->padded;
}

/* A rule's conditions, as the kernel takes them. */
typedef struct {
    CodeMap maps[RULE_DEPTH];
    size_t count;
    float tables[RULE_DEPTH][CODES];
} MappedRule;

void map_rule(const Features *features, const Condition conditions[RULE_DEPTH], MappedRule *rule);
/* The product of the conditions for the first `count` units, held within the reach. */
void rule_values(const Features *features, const Condition conditions[RULE_DEPTH], uint32_t count,
                 float reach, float *values);
/* Of conditions on one column. */
float product_mean(const Features *features, const Condition *conditions, int count);
/* Conditions on one column are left out together, so the first gets the mean of their product, and
 * the others 1. */
void rule_means(const Features *features, const Condition conditions[RULE_DEPTH],
                float means[RULE_DEPTH]);

#endif
