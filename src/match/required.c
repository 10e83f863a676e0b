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

/* Seats that minimums still ask for, and the first id or group that is short. */
typedef struct {
    double seats;
    const char *kind;
    Id name;
    uint64_t filled, minimum;
} Shortfall;

static void add_shortfall(Shortfall *all, const char *kind, Id name, uint64_t filled,
                          uint32_t minimum)
{
    if (filled < minimum && all->seats == 0)
        *all = (Shortfall){0, kind, name, filled, minimum};
    all->seats += (double)(minimum - LESSER(filled, (uint64_t)minimum));
}

static Shortfall shortfall_of(const Market *market, Matching matching)
{
    static const char *const GROUP_NAMES[SIDES] = {"the workers' group", "the jobs' group"};
    Shortfall all = {0};
    for (int side = 0; side < SIDES; side++) {
        const Quotas *quotas = &market->quotas[side];
        Loads loads = loads_of(market, matching, side);
        for (uint32_t id = 0; quotas->minimum && id < market->ids[side].count; id++) {
            add_shortfall(&all, SIDE_NAMES[side], ids_at(&market->ids[side], id), loads.of_id[id],
                          quotas->minimum[id]);
            check_cancel_at(id);
        }
        for (uint32_t group = 0; group < quotas->groups.count; group++) {
            add_shortfall(&all, GROUP_NAMES[side], ids_at(&quotas->groups, group),
                          loads.of_group[group], quotas->limits[group].minimum);
            check_cancel_at(group);
        }
    }
    return all;
}

bool meets_quotas(const Market *market, Matching matching)
{
    for (int side = 0; side < SIDES; side++) {
        const uint64_t *loads = loads_of(market, matching, side).of_group;
        for (uint32_t group = 0; group < market->quotas[side].groups.count; group++) {
            uint32_t seats = market->quotas[side].limits[group].seats;
            if (seats != NO_QUOTA && loads[group] > seats)
                return false;
        }
    }
    return shortfall_of(market, matching).seats == 0;
}

void warn_of_open_minimums(const Market *market, Matching matching)
{
    Shortfall open = shortfall_of(market, matching);
    if (open.seats > 0)
        warn("No matching fills more of them. explain_matching says what is in the way.",
             "%.0f of the minimum seats cannot be filled: %s \"%s\" gets %u of %u", open.seats,
             open.kind, id_label(open.name), (uint32_t)open.filled, (uint32_t)open.minimum);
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
        if (own || (group != NO_ID && loads.of_group[group] > quotas->limits[group].seats))
            fail(FAULT_ARGUMENT, CANNOT "%s has seats for %u, and %.0f are required",
                 id_label(ids_at(&market->ids[WORKERS], pair[WORKERS])),
                 id_label(ids_at(&market->ids[JOBS], pair[JOBS])),
                 side == WORKERS ? (own ? "the worker" : "the worker's group")
                                 : (own ? "the job" : "the job's group"),
                 own ? market->capacity[side][id] : quotas->limits[group].seats,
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
