#include "plan/loads.h"

#include <math.h>

#include "base/memory.h"
#include "match/score_matrix.h"

/* A worker on a job; those of one job are chained. */
typedef struct {
    uint32_t worker, next;
} Seat;

/* How a search came to a worker: it gives up `given`, and `from` takes `taken`. */
typedef struct {
    uint32_t from, given, taken;
} Step;

typedef struct {
    const Market *market;
    ScoreMatrix matrix;
    Seat *seats;
    uint32_t seat_count, search;
    /* By job. A job or a group that a failed search has seen is never seen again. */
    uint32_t *left, *first_seat, *next_in_group, *seen_in;
    /* By group of jobs. */
    uint32_t *group_left, *first_in_group, *group_seen_in;
    /* By worker. The jobs before `scanned` have no free seat for it. */
    uint32_t *loads, *scanned, *stuck_at, *queued_in, *queue, queued;
    Step *steps;
    bool *failed; /* by search */
} Filling;

static PatternRow jobs_of(const Filling *filling, uint32_t worker)
{
    return filling->matrix.low_rank ? (PatternRow){NULL, 0, filling->matrix.columns}
                                    : pattern_row(&filling->matrix.listed, worker);
}

static bool may_take(const Filling *filling, uint32_t worker, uint32_t job)
{
    const ScoreMatrix *matrix = &filling->matrix;
    uint32_t cell = matrix->listed.start ? pattern_find(&matrix->listed, worker, job) : NO_CELL;
    for (uint32_t seat = filling->first_seat[job]; seat != NO_ID; seat = filling->seats[seat].next)
        if (filling->seats[seat].worker == worker)
            return false;
    return cell == NO_CELL || isfinite(numbers_at(&matrix->listed_scores, cell));
}

/* In a new seat, or in one that was given up. */
static void take(Filling *filling, uint32_t worker, uint32_t job, uint32_t seat)
{
    filling->seats[seat] = (Seat){worker, filling->first_seat[job]};
    filling->first_seat[job] = seat;
    filling->left[job]--;
}

static uint32_t give_up(Filling *filling, uint32_t worker, uint32_t job)
{
    uint32_t *link = &filling->first_seat[job];
    while (filling->seats[*link].worker != worker)
        link = &filling->seats[*link].next;
    uint32_t seat = *link;
    *link = filling->seats[seat].next;
    filling->left[job]++;
    return seat;
}

static bool take_free_seat(Filling *filling, uint32_t worker)
{
    PatternRow jobs = jobs_of(filling, worker);
    for (uint32_t *at = &filling->scanned[worker]; *at < jobs.count; ++*at) {
        uint32_t job = jobs.columns ? jobs.columns[*at] : *at,
                 group = quota_group(&filling->market->quotas[JOBS], job);
        if (filling->left[job] == 0 || (group != NO_ID && filling->group_left[group] == 0) ||
            !may_take(filling, worker, job))
            continue;
        take(filling, worker, job, filling->seat_count++);
        if (group != NO_ID)
            filling->group_left[group]--;
        return true;
    }
    return false;
}

static bool is_seen(const Filling *filling, uint32_t search)
{
    return search == filling->search || filling->failed[search];
}

static void queue_holders(Filling *filling, Step step)
{
    for (uint32_t seat = filling->first_seat[step.given]; seat != NO_ID;
         seat = filling->seats[seat].next) {
        uint32_t worker = filling->seats[seat].worker;
        if (is_seen(filling, filling->queued_in[worker]))
            continue;
        filling->queued_in[worker] = filling->search;
        filling->steps[filling->queue[filling->queued++] = worker] = step;
    }
}

/* Queues those whose seats the worker could take. In a full group, any seat would make room. */
static void queue_rivals(Filling *filling, uint32_t worker)
{
    PatternRow jobs = jobs_of(filling, worker);
    for (uint32_t at = 0; at < jobs.count; at++) {
        uint32_t job = jobs.columns ? jobs.columns[at] : at,
                 group = quota_group(&filling->market->quotas[JOBS], job);
        if (is_seen(filling, filling->seen_in[job]) || !may_take(filling, worker, job))
            continue;
        filling->seen_in[job] = filling->search;
        queue_holders(filling, (Step){worker, job, job});
        if (group == NO_ID || filling->left[job] == 0 ||
            is_seen(filling, filling->group_seen_in[group]))
            continue;
        filling->group_seen_in[group] = filling->search;
        for (uint32_t other = filling->first_in_group[group]; other != NO_ID;
             other = filling->next_in_group[other])
            queue_holders(filling, (Step){worker, other, job});
    }
    check_cancel();
}

/* Gives the worker one more job. If it cannot, all whom the search met are stuck at this level. */
static bool augment(Filling *filling, uint32_t root, uint32_t level)
{
    if (filling->stuck_at[root] > 0)
        return false;
    filling->queued_in[filling->queue[0] = root] = ++filling->search;
    filling->queued = 1;
    for (uint32_t scanned = 0, expanded = 0; expanded < filling->queued;
         queue_rivals(filling, filling->queue[expanded++]))
        for (; scanned < filling->queued; scanned++) {
            uint32_t worker = filling->queue[scanned];
            if (!take_free_seat(filling, worker))
                continue;
            for (; worker != root; worker = filling->steps[worker].from) {
                Step step = filling->steps[worker];
                take(filling, step.from, step.taken, give_up(filling, worker, step.given));
            }
            filling->loads[root]++;
            check_cancel_at((size_t)filling->search * 64 + 63);
            return true;
        }
    filling->failed[filling->search] = true;
    for (uint32_t at = 0; at < filling->queued; at++)
        filling->stuck_at[filling->queue[at]] = level;
    return false;
}

static uint32_t *unset(size_t count)
{
    return memset(NEW(uint32_t, count), 0xFF, count * sizeof(uint32_t));
}

static Filling filling_new(const Market *market, Scores scores)
{
    const Quotas *quotas = &market->quotas[JOBS];
    uint32_t workers = market->ids[WORKERS].count, jobs = market->ids[JOBS].count,
             groups = quotas->group ? quotas->groups.count : 0;
    Filling filling = {.market = market,
                       .left = NEW(uint32_t, jobs),
                       .first_seat = unset(jobs),
                       .next_in_group = NEW(uint32_t, jobs),
                       .seen_in = NEW_ZEROED(uint32_t, jobs),
                       .group_left = NEW(uint32_t, groups),
                       .first_in_group = unset(groups),
                       .group_seen_in = NEW_ZEROED(uint32_t, groups),
                       .loads = NEW_ZEROED(uint32_t, workers),
                       .scanned = NEW_ZEROED(uint32_t, workers),
                       .stuck_at = NEW_ZEROED(uint32_t, workers),
                       .queued_in = NEW_ZEROED(uint32_t, workers),
                       .queue = NEW(uint32_t, workers),
                       .steps = NEW(Step, workers)};
    score_matrices(market, &scores, 1, WORKERS, &filling.matrix);
    size_t seats = 0;
    for (uint32_t job = 0; job < jobs; job++) {
        uint32_t group = quota_group(quotas, job);
        seats += filling.left[job] = LESSER(market->capacity[JOBS][job], workers);
        if (group == NO_ID)
            continue;
        filling.group_left[group] = quotas->limits[group].seats;
        filling.next_in_group[job] = filling.first_in_group[group];
        filling.first_in_group[group] = job;
    }
    filling.seats = NEW(Seat, seats);
    filling.failed = NEW_ZEROED(bool, seats + workers + 1);
    return filling;
}

/* A worker whose group is full is stuck too. */
static bool raise_load(Filling *filling, uint32_t worker, uint32_t level, uint32_t *group_loads)
{
    const Quotas *quotas = &filling->market->quotas[WORKERS];
    uint32_t group = quota_group(quotas, worker);
    if (group != NO_ID && group_loads[group] >= quotas->limits[group].seats &&
        filling->stuck_at[worker] == 0)
        filling->stuck_at[worker] = level;
    if (!augment(filling, worker, level))
        return false;
    if (group != NO_ID)
        group_loads[group]++;
    return true;
}

/* Minimums come first: the workers' own, and then their groups'. Returns the highest level. */
static uint32_t fill(Filling *filling)
{
    const Quotas *quotas = &filling->market->quotas[WORKERS];
    uint32_t workers = filling->market->ids[WORKERS].count, *rising = NEW(uint32_t, workers),
             level = 0,
             *group_loads = NEW_ZEROED(uint32_t, quotas->group ? quotas->groups.count : 0);
    for (uint32_t worker = 0; worker < workers; worker++)
        while (filling->loads[worker] < quota_minimum(quotas, worker) &&
               raise_load(filling, worker, 1, group_loads))
            continue;
    for (int for_groups = quotas->group != NULL; for_groups >= 0; for_groups--) {
        for (uint32_t worker = 0; worker < workers; worker++)
            rising[worker] = worker;
        level = 0;
        for (uint32_t count = workers, kept = 0; count > 0; count = kept) {
            level++;
            kept = 0;
            for (uint32_t at = 0; at < count; at++) {
                uint32_t worker = rising[at], group = quota_group(quotas, worker);
                if (for_groups &&
                    (group == NO_ID || group_loads[group] >= quotas->limits[group].minimum))
                    continue;
                if (filling->loads[worker] >= level ||
                    raise_load(filling, worker, level, group_loads))
                    rising[kept++] = worker;
            }
        }
    }
    return level;
}

Roster even_roster(const Roster *workers, const Market *market, Scores scores)
{
    uint32_t count = workers->ids.count, *most = NEW(uint32_t, count),
             *least = NEW(uint32_t, count), *class_of = NEW(uint32_t, count);
    Scope scope = scope_open();
    Filling filling = filling_new(market, scores);
    uint32_t levels = fill(&filling) + 1, loose = 0, *totals = NEW_ZEROED(uint32_t, levels),
             *raised = NEW_ZEROED(uint32_t, levels), *place = NEW(uint32_t, levels);
    scope_leave(scope);
    for (uint32_t worker = 0; worker < count; worker++) {
        uint32_t level = LESSER(filling.stuck_at[worker], levels - 1);
        totals[level] += filling.loads[worker];
        raised[level] += filling.loads[worker] >= level;
    }
    GroupLimits *limits = NEW(GroupLimits, levels);
    for (uint32_t level = 0; level < levels; level++) {
        limits[loose] = (GroupLimits){totals[level], totals[level]};
        place[level] = raised[level] > 0 ? loose++ : NO_ID;
    }
    bool ruled = loose > 0 || workers->quotas.minimum || workers->quotas.group;
    for (uint32_t worker = 0; worker < count; worker++) {
        uint32_t level = LESSER(filling.stuck_at[worker], levels - 1),
                 own = quota_minimum(&workers->quotas, worker), load = filling.loads[worker];
        least[worker] = GREATER(LESSER(level - 1, load), own);
        most[worker] = GREATER(GREATER(level - (raised[level] == 0), load), own);
        class_of[worker] = place[level];
    }
    scope_close(scope);
    Roster even = *workers;
    even.capacities = most;
    even.quotas.minimum = ruled ? least : NULL;
    /* Or a class that is short of jobs could leave one to a class that has more. */
    if (loose > 1 && !workers->quotas.group)
        even.quotas = (Quotas){least, class_of, ids_counting(loose), limits};
    return even;
}
