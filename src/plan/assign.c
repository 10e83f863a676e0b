#include "plan/assign.h"

#include <math.h>

#include "base/memory.h"
#include "match/score_matrix.h"
#include "plan/scoring.h"
#include "plan/seated.h"
#include "plan/sized.h"

/* In an item of the shortlist, above the worker: so that one who has the job wins a tie. */
#define UNMATCHED ((uint64_t)1 << 32)

typedef struct {
    const AssignRequest *request;
    const Market *market;
    const Scoring *scoring;
    const Sizes *sizes; /* or NULL */
    ScoreRow row;       /* of the job in hand */
    bool *has_job;      /* by worker */
    Shortlist best;
} Explainer;

/* Lists the workers that the job would get alone. Returns why a seat beyond them stays open. */
static const char *list_best(Explainer *explainer, uint32_t job, uint32_t seats)
{
    const ScoreRow *row = &explainer->row;
    double sign = explainer->request->minimize ? -1 : 1;
    const char *reason = "no allowed worker";
    shortlist_restart(&explainer->best, GREATER(LESSER(seats, row->count), 1U));
    for (uint32_t at = 0; at < row->count; at++) {
        uint32_t worker = score_row_column(row, at);
        if (!isfinite(row->scores[at]))
            continue;
        if (explainer->sizes && !fits_alone(explainer->sizes, worker, job))
            reason = "too large";
        else if (explainer->market->capacity[WORKERS][worker] == 0)
            reason = "workers are full";
        else
            shortlist_offer(&explainer->best, descending_key(sign * row->scores[at]),
                            explainer->has_job[worker] ? worker : UNMATCHED | worker);
    }
    shortlist_sort(&explainer->best);
    return reason;
}

/* The seats come in with their workers, if any, and those first. */
static void explain_seats(Explainer *explainer, uint32_t job, AssignedSeat *seats, uint32_t count)
{
    const AssignRequest *request = explainer->request;
    const char *beyond = list_best(explainer, job, count);
    const Keyed *next = explainer->best.items, *end = next + explainer->best.count;
    for (const Keyed *item = next; item < end; item++)
        explainer->has_job[(uint32_t)item->index] = false;
    for (AssignedSeat *seat = seats; seat < seats + count; seat++) {
        uint32_t worker = seat->worker;
        bool is_best = worker != NO_ID && !explainer->has_job[worker];
        while (!is_best && next < end && next->index < UNMATCHED)
            next++;
        seat->best_worker = is_best ? worker : next < end ? (uint32_t)next++->index : NO_ID;
        seat->best_estimate =
            seat->best_worker == NO_ID ? NAN : score_in(&explainer->row, seat->best_worker);
        seat->reason = seat->best_worker == NO_ID ? beyond : "workers are full";
        check_cancel_at((size_t)(seat - seats));
        if (worker == NO_ID)
            continue;
        explainer->has_job[worker] = false;
        seat->estimate = score_in(&explainer->row, worker);
        seat->std_error = std_error_of(explainer->scoring, worker, job);
        seat->size = explainer->sizes ? size_of(explainer->sizes, worker, job) : NAN;
        bool kept = worker == request->holders[job] &&
                    fabs(seat->best_estimate - seat->estimate) <= request->move_cost;
        seat->reason = is_best ? NULL : kept ? "kept" : "best worker is full";
    }
}

Assignment assign(const AssignRequest *request)
{
    const Roster *rosters = request->terms.roster;
    Market market =
        market_with_seatless(&request->terms, (Ids[]){rosters[WORKERS].ids, rosters[JOBS].ids});
    uint32_t workers = market.ids[WORKERS].count, jobs = market.ids[JOBS].count;
    Assignment assignment = {0};
    for (uint32_t job = 0; job < jobs; job++)
        assignment.count += GREATER(market.capacity[JOBS][job], 1U);
    require_memory((double)assignment.count * sizeof(AssignedSeat));
    AssignedSeat *seat = assignment.seats = NEW(AssignedSeat, assignment.count);
    Scoring scoring = scoring_of(request, &market);
    const Sizes *sizes = request->capacities ? sizes_new(request, &market, scoring.scores) : NULL;
    Matching matching = sizes ? match_by_sizes(sizes, scoring.scores, &assignment.gap)
                              : match_by_seats(request, &market, scoring.scores);
    ScoreMatrix matrix;
    score_matrices(&market, &scoring.scores, 1, JOBS, &matrix);
    Explainer explainer = {request,
                           &market,
                           &scoring,
                           sizes,
                           score_row_new(&matrix),
                           NEW_ZEROED(bool, workers),
                           shortlist_new(workers + 1)};
    const Match *match = matching.matches, *end = match + matching.count;
    for (uint32_t job = 0; job < jobs; job++) {
        report_progress("giving reasons", job, jobs);
        uint32_t count = GREATER(market.capacity[JOBS][job], 1U);
        for (uint32_t at = 0; at < count; at++) {
            uint32_t worker = match < end && match->id[JOBS] == job ? match++->id[WORKERS] : NO_ID;
            seat[at] = (AssignedSeat){
                job, worker, NO_ID, NAN, NAN, sizes ? request->sizes[job] : NAN, NAN, NULL};
            if (worker != NO_ID)
                explainer.has_job[worker] = true;
            check_cancel_at(at);
        }
        score_row_load(&matrix, job, &explainer.row);
        if (market.capacity[JOBS][job] > 0)
            explain_seats(&explainer, job, seat, count);
        seat += count;
    }
    return assignment;
}
