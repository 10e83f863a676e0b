/* An effect that a group of a log's rows share: those of a pair, or of a worker's day. */
#ifndef MATCHMC_TERMS_GROUPS_H
#define MATCHMC_TERMS_GROUPS_H

#include "estimate/bayes/likelihood.h"
#include "estimate/days.h"

typedef struct {
    uint32_t count, *group_of;     /* by observation */
    float *effects;                /* a draw */
    float *residuals, *precisions; /* of its rows together, under the other terms */
    double variance, uncertainty;
} Groups;

/* These are NULL if no group would have two rows. */
Groups *groups_by_pair(const Rewards *rewards);
Groups *groups_by_workers_day(const Rewards *rewards, const Days *days);

/* The scores and the offsets hold the last draw, and move to the new one. */
void draw_group_effects(Groups *groups, Likelihood *likelihood, float *offsets, Random *random);

#endif
