/* Assigning jobs that have sizes to workers who have capacities. */
#ifndef MATCHMC_PLAN_SIZED_H
#define MATCHMC_PLAN_SIZED_H

#include "plan/request.h"

typedef struct Sizes Sizes;

/* Fails if a pair that may be made has no size. */
const Sizes *sizes_new(const AssignRequest *request, const Market *market, Scores scores);
double size_of(const Sizes *sizes, uint32_t worker, uint32_t job);
bool fits_alone(const Sizes *sizes, uint32_t worker, uint32_t job);

/* By job. Sets how much better the total of as many jobs could be. */
Matching match_by_sizes(const Sizes *sizes, Scores scores, double *gap);

#endif
