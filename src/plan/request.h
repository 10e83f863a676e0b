/* What assign() is asked for. Arrays go by the ids of the rosters, in id order. */
#ifndef MATCHMC_PLAN_REQUEST_H
#define MATCHMC_PLAN_REQUEST_H

#include "data/columns.h"
#include "match/market.h"

/* The holder of a job is not among the workers. */
#define ABSENT_HOLDER (NO_ID - 1)

typedef struct {
    Scores rewards;
    MarketTerms terms;
    Columns columns[SIDES];  /* those that the model reads */
    const uint32_t *holders; /* by job; NO_ID for none */
    double move_cost;
    bool minimize;
    bool even; /* no worker has seats or a capacity */
    /* NULL without sizes. A job's is NaN where it has none of its own. */
    const double *capacities, *sizes;
    const Pairs *pair_sizes; /* or NULL */
} AssignRequest;

/* What giving the job to this worker costs. */
static inline double move_cost_of(const AssignRequest *request, uint32_t worker, uint32_t job)
{
    return request->holders[job] == NO_ID || request->holders[job] == worker ? 0
                                                                             : request->move_cost;
}

#endif
