/* What was observed: for each distinct (worker, job), a summary of its rewards. Never modified. */
#ifndef MATCHMC_PAIRS_H
#define MATCHMC_PAIRS_H

#include "data/ids.h"
#include "data/numbers.h"
#include "data/pattern.h"

/* spread is the sum of weight * (reward - mean)^2. */
typedef struct {
    double mean, weight, spread;
} Summary;

/* Workers are the pattern's rows. An id may have no pair. */
typedef struct {
    Ids ids[SIDES];
    Pattern pattern;
    Numbers mean, weight, spread;
} Pairs;

static inline uint32_t pairs_count(const Pairs *pairs)
{
    return pattern_cells(&pairs->pattern);
}

static inline Summary pairs_summary(const Pairs *pairs, uint32_t cell)
{
    return (Summary){numbers_at(&pairs->mean, cell), numbers_at(&pairs->weight, cell),
                     numbers_at(&pairs->spread, cell)};
}

/* The summary of both sets of rewards together. The first may have no weight. */
Summary summary_pool(Summary first, Summary second);

/* Assembles pairs from summaries that arrive in order of worker, then job. Repeats are pooled. */
typedef struct {
    Ids ids[SIDES];
    PatternBuilder pattern;
    double *mean, *weight, *spread; /* the last two exist from the first that is not 1, or 0 */
    size_t capacity;
} PairsAssembly;

PairsAssembly pairs_begin(const Ids ids[SIDES], size_t most_pairs);
void pairs_append(PairsAssembly *assembly, uint32_t worker, uint32_t job, Summary summary);
Pairs *pairs_finish(PairsAssembly *assembly);

/* These ids, and no pair. */
Pairs *pairs_none(const Ids ids[SIDES]);
Pairs *pairs_copy(const Pairs *pairs);
/* The ids and rewards of both. */
Pairs *pairs_merge(const Pairs *first, const Pairs *second);
/* The same, but a pair of both is the first's alone. */
Pairs *pairs_overlay(const Pairs *first, const Pairs *second);
/* The same ids, with every weight multiplied. A pair that comes below `least`, or the limit, goes.
 */
Pairs *pairs_reweighed(const Pairs *pairs, double factor, double least);
/* Without the ids that have no pair. */
Pairs *pairs_trimmed(const Pairs *pairs);
double pairs_total_weight(const Pairs *pairs);

void pairs_write(Writer *writer, const Pairs *pairs);
Pairs *pairs_read(Reader *reader);

#endif
