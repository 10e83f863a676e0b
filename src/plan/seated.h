/* Assigning jobs that have no sizes, exactly, by optimal_matching(). */
#ifndef MATCHMC_PLAN_SEATED_H
#define MATCHMC_PLAN_SEATED_H

#include "plan/request.h"

/* The market has the rosters' ids, even those without a seat. */
Matching match_by_seats(const AssignRequest *request, const Market *market, Scores scores);

#endif
