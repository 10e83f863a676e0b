/*
 * Which columns teach what. A key of the context that never changes within an id, whose ids repeat,
 * is that id's attribute; the others belong to the rows.
 */
#ifndef MATCHMC_COLUMN_SOURCES_H
#define MATCHMC_COLUMN_SOURCES_H

#include "estimate/bayes/columns/learner.h"

/* Each learner adds to its side's numbers, and may be NULL. */
typedef struct {
    ColumnLearner *attributes[SIDES]; /* by id */
    ColumnLearner *contexts[SIDES];   /* by observation; both read the same features */
    bool from_contexts[SIDES];        /* the attributes are keys of the context */
} Learners;

Learners learners_of(const Pairs *history, const Rewards *rewards, const FitOptions *options);

static inline bool learners_exist(const Learners *learners)
{
    return learners->attributes[WORKERS] || learners->attributes[JOBS] ||
           learners->contexts[WORKERS] || learners->contexts[JOBS];
}

#endif
