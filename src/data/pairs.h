/* What was observed: for each distinct (worker, job), a summary of its rewards. Never modified. */
#ifndef MATCHMC_PAIRS_H
#define MATCHMC_PAIRS_H

#include "data/ids.h"
#include "data/numbers.h"
#include "data/pattern.h"

/*
 * spread is the sum of weight * (reward - mean)^2. row_weight is the sum of weight^2 over the
 * weight, so that weight / row_weight is how many equal rows the pair is worth.
 */
typedef struct {
    double mean, weight, spread, row_weight;
} Summary;

static inline Summary one_row(double reward, double weight)
{
    return (Summary){reward, weight, 0, weight};
}

/* Workers are the pattern's rows. An id may have no pair. */
typedef struct {
    Ids ids[SIDES];
    Pattern pattern;
    Numbers mean, weight, spread, row_weight;
    const struct Log *log;         /* or NULL; see log.h. The functions here leave it out */
    const struct Pending *pending; /* likewise */
} Pairs;

static inline uint32_t pairs_count(const Pairs *pairs)
{
    return pattern_cells(&pairs->pattern);
}

static inline Summary pairs_summary(const Pairs *pairs, uint32_t cell)
{
    return (Summary){numbers_at(&pairs->mean, cell), numbers_at(&pairs->weight, cell),
                     numbers_at(&pairs->spread, cell), numbers_at(&pairs->row_weight, cell)};
}

/* The summary of both sets of rewards together. The first may have no weight. */
Summary summary_pool(Summary first, Summary second);

Summary summary_reweighed(Summary summary, double factor);

/* Assembles pairs from summaries that arrive in order of worker, then job. Repeats are pooled. */
typedef struct {
    Ids ids[SIDES];
    PatternBuilder pattern;
    /* The last three exist from the first that is not that of one plain row. */
    double *mean, *weight, *spread, *row_weight;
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
/* Whether every row has the same reward. */
bool rewards_are_alike(const Pairs *pairs);
double pairs_total_weight(const Pairs *pairs);

/* The numbers of pairs whose pattern is set. */
void summaries_write(Writer *writer, const Pairs *pairs);
void summaries_read(Reader *reader, Pairs *pairs);
void pairs_write(Writer *writer, const Pairs *pairs);
Pairs *pairs_read(Reader *reader);

#endif
