#include "planning.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "estimate/explain.h"
#include "exercise.h"
#include "plan/assign.h"
#include "plan/backtest.h"

enum { FEW_ROWS = 5 };

static const double *some_amounts(Random *random, uint32_t count, bool wild)
{
    static const double amounts[] = {0, 0.1, 0.3, 1, 2, 3, 8, 1e-300, 1e16, 1e100};
    double *drawn = NEW(double, count);
    for (uint32_t at = 0; at < count; at++)
        drawn[at] = amounts[random_below(random, LENGTH_OF(amounts) - 3 * !wild)];
    return drawn;
}

static Columns empty_rows(uint32_t count)
{
    ColumnsBuilder builder = columns_begin();
    for (uint32_t row = 0; row < count; row++)
        columns_open_row(&builder);
    return columns_in_order(&builder, NULL);
}

static void check_assignment(void *context)
{
    const AssignRequest *request = context;
    const Roster *workers = &request->terms.roster[WORKERS];
    Assignment assignment = assign(request);
    double *loads = NEW_ZEROED(double, workers->ids.count);
    uint32_t *counts = NEW_ZEROED(uint32_t, workers->ids.count);
    INSIST(assignment.count >= request->terms.roster[JOBS].ids.count);
    INSIST(assignment.gap >= 0 && isfinite(assignment.gap));
    for (size_t at = 0; at < assignment.count; at++) {
        const AssignedSeat *seat = &assignment.seats[at];
        if (seat->worker == NO_ID)
            continue;
        INSIST(isfinite(seat->estimate) && !isinf(seat->std_error));
        counts[seat->worker]++;
        loads[seat->worker] += request->capacities ? seat->size : 0;
        INSIST(counts[seat->worker] <= workers->capacities[seat->worker]);
        INSIST(!request->capacities ||
               loads[seat->worker] <= request->capacities[seat->worker] * (1 + 1e-14));
    }
}

void exercise_assign(const MarketTerms *terms, Scores scores, const Columns *jobs, uint64_t choice)
{
    static const double move_costs[] = {0, 0.5, 1, 1e100};
    uint32_t workers = terms->roster[WORKERS].ids.count, count = terms->roster[JOBS].ids.count,
             *holders = NEW(uint32_t, count);
    Random random = random_stream(0, STREAM_SAMPLE, choice);
    for (uint32_t job = 0; job < count; job++) {
        uint32_t holder = random_below(&random, workers + 2);
        holders[job] = choice & 1 ? NO_ID : holder < workers ? holder : NO_ID - (holder - workers);
    }
    AssignRequest request = {.rewards = scores,
                             .terms = *terms,
                             .columns = {empty_rows(workers), jobs ? *jobs : empty_rows(count)},
                             .holders = holders,
                             .move_cost = move_costs[choice >> 1 & 3],
                             .minimize = choice & 8};
    request.terms.required = NULL;
    if (choice & 16 && workers > 0 && count > 0) {
        request.capacities = some_amounts(&random, workers, choice & 32);
        request.sizes = some_amounts(&random, count, choice & 64);
    }
    request.even = !request.capacities;
    for (uint32_t worker = 0; worker < workers; worker++)
        request.even &= terms->roster[WORKERS].capacities[worker] == MAX_CAPACITY;
    attempt_briefly(check_assignment, &request);
}

static Roster counted_roster(uint32_t count, uint32_t seats)
{
    RosterBuilder builder = {0};
    for (uint32_t at = 0; at < count; at++)
        roster_add(&builder, (Id){&"123456789"[at], 1}, entry_with_seats(seats));
    return roster_finish(&builder);
}

void exercise_rows(const Model *model, const Columns *rows, uint64_t choice)
{
    static const uint32_t first[FEW_ROWS] = {0, 1, 2, 3, 4};
    if (model_is_empty(model))
        return;
    Columns few = columns_picked(rows, first, LESSER(rows->rows, FEW_ROWS)),
            one = columns_picked(rows, first, 1);
    uint32_t ids[SIDES] = {choice & 128 && model->ids[WORKERS].count > 0 ? 0 : NO_ID, NO_ID};
    SettingReader *reader = settings_of_rows(model, &few, NULL);
    for (uint32_t row = 0; row < few.rows; row++) {
        PlacedPair pair;
        double ends[2];
        place_pair(model, setting_at(reader, row), ids[WORKERS], ids[JOBS], &pair);
        reward_interval(model, pair.forecast, 0.9, ends);
        INSIST(isfinite(pair.score) && isfinite(ends[1] - ends[0]));
    }
    for (uint32_t name = 0; name <= one.names.count; name++) {
        Contribution part = name < one.names.count
                                ? contribution_of_column(model, &one, ids, ids_at(&one.names, name))
                                : contribution_of_id(model, &one, ids, WORKERS);
        INSIST(isfinite(part.on_level) && isfinite(part.on_fit));
    }
    MarketTerms terms = {.roster = {counted_roster(3, MAX_CAPACITY), counted_roster(few.rows, 1)}};
    exercise_assign(&terms, (Scores){.model = model}, &few, choice);
}

void exercise_backtest(const Pairs *history, uint64_t choice)
{
    const Backtest *result = backtest(history, choice & 1, 1 + (choice >> 1 & 1), 0);
    for (const Period *period = result->periods; period < result->periods + result->count; period++)
        INSIST(isfinite(period->forecast) && isfinite(period->actual) && !isinf(period->skill) &&
               !isinf(period->gain) && !isinf(period->gain_std_error));
}
