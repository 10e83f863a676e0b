/*
 * What a row's context adds to each side's numbers (see context_terms.h), and how the ids then see
 * their rows.
 */
#ifndef MATCHMC_TERMS_CONTEXTS_H
#define MATCHMC_TERMS_CONTEXTS_H

#include "estimate/bayes/columns/learner.h"

/* With contexts, a side's row for each observation. Fresh pages would slow every sweep. */
typedef struct {
    float *table;
    uint32_t *places; /* 0, 1, 2 and so on */
} PartnerRoom;

/* All zeros is one with no room yet. */
void partner_room_widen(PartnerRoom *room, uint32_t count, uint32_t stride);

/* All that makes up an observation's score. */
typedef struct {
    Side *sides;
    ColumnLearner *const *contexts; /* by side; either may be NULL */
    const float *offsets;           /* or NULL: what the terms without factors add */
    PartnerRoom partner_room;
    uint32_t count;
} Terms;

/* What its context adds to an observation's score. */
float context_score(const Terms *terms, uint32_t observation);
/* Of two ids' latest numbers, in the context of any observation. */
float latest_score(const Terms *terms, uint32_t worker, uint32_t job, uint32_t observation);
void score_terms(const Terms *terms, float *scores);
/* A side's regressions on all else, in the room and in memory of the current scope. */
Ridge ridge_among(const Terms *terms, int at, RidgeWorkspace *work);
void update_contexts(const Terms *terms, int at, const Likelihood *likelihood, Random *random);

#endif
