#include "match/required.h"

#include <math.h>

#include "base/memory.h"

Loads loads_of(const Market *market, Matching matching, int side)
{
    const Quotas *quotas = &market->quotas[side];
    Loads loads = {NEW_ZEROED(uint32_t, market->ids[side].count),
                   NEW_ZEROED(uint64_t, quotas->groups.count)};
    for (size_t i = 0; i < matching.count; i++) {
        uint32_t id = matching.matches[i].id[side], group = quota_group(quotas, id);
        loads.of_id[id] += matching.matches[i].quantity;
        if (group != NO_ID)
            loads.of_group[group] += matching.matches[i].quantity;
        check_cancel_at(i);
    }
    return loads;
}

#define CANNOT "the required pair (\"%s\", \"%s\") cannot be made: "

static void check_seats(const Market *market, Matching required, int side)
{
    const Quotas *quotas = &market->quotas[side];
    Loads loads = loads_of(market, required, side);
    for (size_t i = required.count; i-- > 0;) {
        const uint32_t *pair = required.matches[i].id;
        uint32_t id = pair[side], group = quota_group(quotas, id);
        bool own = loads.of_id[id] > market->capacity[side][id];
        if (own || (group != NO_ID && loads.of_group[group] > quotas->group_seats[group]))
            fail(FAULT_ARGUMENT, CANNOT "%s has seats for %u, and %.0f are required",
                 id_label(ids_at(&market->ids[WORKERS], pair[WORKERS])),
                 id_label(ids_at(&market->ids[JOBS], pair[JOBS])),
                 side == WORKERS ? (own ? "the worker" : "the worker's group")
                                 : (own ? "the job" : "the job's group"),
                 own ? market->capacity[side][id] : quotas->group_seats[group],
                 own ? (double)loads.of_id[id] : (double)loads.of_group[group]);
        check_cancel_at(i);
    }
}

static const char *obstacle_to(const Rules *rules, const Lookup *scores, uint32_t worker,
                               uint32_t job)
{
    if (worker == NO_ID)
        return "the worker is not in the market";
    if (job == NO_ID)
        return "the job is not in the market";
    if (!rules_permit(rules, worker, job))
        return "it is forbidden, or not among the allowed";
    return isfinite(lookup_score(scores, worker, job)) ? NULL : "it has no score";
}

Matching required_matches(const Market *market, Scores rewards)
{
    const Pairs *required = market->required;
    Matching matching = {0};
    if (!required)
        return matching;
    Rules rules = rules_of(market);
    Lookup scores = lookup_of(rewards, market->ids);
    const uint32_t *workers = ids_locate(&required->ids[WORKERS], &market->ids[WORKERS]),
                   *jobs = ids_locate(&required->ids[JOBS], &market->ids[JOBS]);
    for (Cell cell = {0}; next_cell(&required->pattern, &cell);) {
        const char *obstacle = obstacle_to(&rules, &scores, workers[cell.row], jobs[cell.column]);
        if (obstacle)
            fail(FAULT_ARGUMENT, CANNOT "%s", id_label(ids_at(&required->ids[WORKERS], cell.row)),
                 id_label(ids_at(&required->ids[JOBS], cell.column)), obstacle);
        matching_add(&matching, WORKERS, workers[cell.row], jobs[cell.column], 1);
    }
    for (int side = 0; side < SIDES; side++)
        check_seats(market, matching, side);
    return matching;
}
