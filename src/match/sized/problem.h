/*
 * The generalised assignment problem. An item is one seat of a job, and takes one of the job's
 * options. The last option is to stay open, with one more worker, whose seats say how many may.
 */
#ifndef MATCHMC_SIZED_PROBLEM_H
#define MATCHMC_SIZED_PROBLEM_H

#include "match/market.h"

typedef struct {
    double cost;
    int64_t size;
    uint32_t worker;
} Option;

typedef struct {
    uint32_t workers, jobs, items; /* the first counts the one who stands for staying open */
    int64_t *capacities;
    uint32_t *seats;
    Option *options;
    size_t count, *start; /* by job; its options ascend by worker */
    uint32_t *first_item; /* by job */
    double least, most;   /* of the costs */
    double tie;           /* what an option that is preferred has been made cheaper by */
    const uint32_t *preferred;
    bool whole; /* all costs were whole numbers before that */
} Packing;

static inline uint32_t open_worker(const Packing *packing)
{
    return packing->workers - 1;
}

/* Then each job's options in turn, and its end. */
Packing packing_begin(const Market *market, const int64_t *capacities, size_t most_options);
void packing_add(Packing *packing, uint32_t worker, int64_t size, double cost);
void packing_end_job(Packing *packing, uint32_t seats);
/* Makes each job's option with this worker cheaper, by a share of the costs' range. */
void packing_prefer(Packing *packing, const uint32_t *workers, double share);

/* NULL if it has none. */
static inline Option *option_with(const Packing *packing, uint32_t job, uint32_t worker)
{
    Option *first = packing->options + packing->start[job];
    size_t count = packing->start[job + 1] - packing->start[job];
    if (count == packing->workers)
        return first + worker;
    for (; count > 1; count -= count / 2)
        first += first[count / 2].worker <= worker ? count / 2 : 0;
    return first->worker == worker ? first : NULL;
}

#endif
