/* From scores and two rosters to a row for each seat of each job, with its reason. */
#ifndef MATCHMC_PLAN_ASSIGN_H
#define MATCHMC_PLAN_ASSIGN_H

#include "plan/request.h"

/* What is not there is NO_ID, NaN or NULL. */
typedef struct {
    uint32_t job, worker, best_worker;
    double estimate, std_error, size, best_estimate;
    const char *reason;
} AssignedSeat;

typedef struct {
    AssignedSeat *seats; /* by job */
    size_t count;
    double gap;
} Assignment;

Assignment assign(const AssignRequest *request);

#endif
