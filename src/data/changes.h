/*
 * What adjust() adds to scores, last of all. A model keeps these with ids of their own, so that a
 * newcomer may have one without becoming known.
 */
#ifndef MATCHMC_CHANGES_H
#define MATCHMC_CHANGES_H

#include "data/model.h"

/* The same pairs, with each change's mean added to theirs. */
const Pairs *pairs_adjusted(const Pairs *pairs, const Pairs *changes);
const Model *model_adjusted(const Model *model, const Pairs *changes);

/* Changes, addressed by the indices of some other ids. */
typedef struct {
    const Pairs *pairs; /* or NULL */
    const uint32_t *index[SIDES];
} Changes;

Changes changes_over(const Pairs *changes, const Ids ids[SIDES]);
/* By the changes' own indices, either of which may be NO_ID. */
double change_of(const Pairs *changes, uint32_t worker, uint32_t job);

static inline double change_at(const Changes *changes, uint32_t worker, uint32_t job)
{
    return changes->pairs ? change_of(changes->pairs, changes->index[WORKERS][worker],
                                      changes->index[JOBS][job])
                          : 0;
}

#endif
