/*
 * A model's scores for jobs that each have a context of their own. Every job becomes one row of
 * factors, so the solvers need no matrix. Only where workers differ in a column of the context must
 * each pair be listed.
 */
#ifndef MATCHMC_PLAN_SCORING_H
#define MATCHMC_PLAN_SCORING_H

#include "base/sort.h"
#include "estimate/setting.h"
#include "plan/request.h"

typedef struct {
    Scores scores;
    const Model *model; /* NULL for pairs */
    Lookup lookup;      /* of that model, or of the listed pairs, whose spreads are their errors */
    char **settings;    /* NULL, or by job: packed, or NULL */
} Scoring;

Scoring scoring_of(const AssignRequest *request, const Market *market);
/* NaN for pairs. */
double std_error_of(const Scoring *scoring, uint32_t worker, uint32_t job);

/* Each key is worker << 32 | job. Sorts them. */
Pairs *pairs_of_cells(const Ids ids[SIDES], Keyed *cells, size_t count);

#endif
