#include "plan/seated.h"

#include <math.h>

#include "base/memory.h"
#include "match/optimal.h"
#include "match/score_matrix.h"
#include "plan/loads.h"
#include "plan/scoring.h"

/* Of a usual score: what staying is worth, for each job, to clear the solver's tolerance; and at
 * most. */
static const double TIE_A_JOB = 4e-9, LARGEST_TIE = 1e-5;

/* Returns the mean size of the holders' scores, and lists their pairs. */
static double held_pairs(const AssignRequest *request, const Market *market, Scores scores,
                         Keyed *cells, size_t *count)
{
    Lookup lookup = lookup_of(scores, market->ids);
    double sum = 0;
    for (uint32_t job = 0; job < market->ids[JOBS].count; job++) {
        uint32_t holder = request->holders[job];
        double score = holder < ABSENT_HOLDER ? lookup_score(&lookup, holder, job) : -INFINITY;
        if (isfinite(score)) {
            cells[(*count)++].key = (uint64_t)holder << 32 | job;
            sum += fabs(score);
        }
        check_cancel_at(job);
    }
    return *count > 0 ? sum / (double)*count : 0;
}

/* Every pair, less its cost of moving. Whole numbers stay whole, and so exact. */
static Scores listed_with_moves(const AssignRequest *request, const Market *market, Scores scores,
                                double tie)
{
    ScoreMatrix matrix;
    score_matrices(market, &scores, 1, WORKERS, &matrix);
    ScoreRow row = score_row_new(&matrix);
    size_t cells =
        matrix.low_rank ? (size_t)matrix.rows * matrix.columns : pattern_cells(&matrix.listed);
    double sign = request->minimize ? -1 : 1, times = market->ids[JOBS].count + 1.0;
    bool whole = !matrix.low_rank && request->move_cost == floor(request->move_cost);
    for (size_t cell = 0; whole && cell < cells; cell++) {
        double score = numbers_at(&matrix.listed_scores, cell);
        whole = isinf(score) ||
                (score == floor(score) && (fabs(score) + request->move_cost) * times < 0x1p52);
        check_cancel_at(cell);
    }
    PairsAssembly assembly = pairs_begin(market->ids, cells);
    for (uint32_t worker = 0; worker < matrix.rows; worker++) {
        score_row_load(&matrix, worker, &row);
        for (uint32_t at = 0; at < row.count; at++) {
            uint32_t job = score_row_column(&row, at);
            double score = row.scores[at] - sign * move_cost_of(request, worker, job),
                   stays = sign * (request->holders[job] == worker);
            if (isfinite(score))
                pairs_append(&assembly, worker, job,
                             one_row(whole ? score * times + stays : score + stays * tie, 1));
        }
        check_cancel();
    }
    return (Scores){.pairs = pairs_finish(&assembly)};
}

static Matching solve(const AssignRequest *request, const Market *all, const MarketTerms *terms,
                      Scores scores)
{
    Market market = market_of(terms, all->ids);
    OptimalOptions options = OPTIMAL_DEFAULTS;
    options.minimize = request->minimize;
    return matching_moved(optimal_matching(&market, scores, options),
                          (const uint32_t *[]){ids_locate(&market.ids[WORKERS], &all->ids[WORKERS]),
                                               ids_locate(&market.ids[JOBS], &all->ids[JOBS])});
}

static Matching solve_with_moves(const AssignRequest *request, const Market *market,
                                 const MarketTerms *terms, Scores scores)
{
    uint32_t jobs = market->ids[JOBS].count;
    Keyed *cells = NEW(Keyed, jobs);
    size_t count = 0, seats = 0;
    bool held = false;
    double tie = (held_pairs(request, market, scores, cells, &count) + request->move_cost + 1e-6) *
                 fmin(TIE_A_JOB * jobs, LARGEST_TIE);
    for (uint32_t job = 0; job < jobs; job++) {
        held |= request->holders[job] != NO_ID;
        seats += market->capacity[JOBS][job];
    }
    if (!held)
        return solve(request, market, terms, scores);
    /* While every seat is filled, a cost of moving is a bonus for staying, which needs no matrix.
     */
    if (scores.model) {
        for (size_t at = 0; at < count; at++)
            cells[at].number = (request->minimize ? -1 : 1) * (request->move_cost + tie);
        Matching matching =
            solve(request, market, terms,
                  (Scores){.model = model_adjusted(scores.model,
                                                   pairs_of_cells(market->ids, cells, count))});
        if (matching.count == seats || request->move_cost == 0)
            return matching;
    }
    return solve(request, market, terms, listed_with_moves(request, market, scores, tie));
}

/* Of the workers who would do one match as well, the one with the fewest jobs; or its own. */
static uint32_t idlest_equal(const Market *market, const ScoreRow *row, const uint32_t *loads,
                             const bool *taken, uint32_t own)
{
    const Quotas *quotas = &market->quotas[WORKERS];
    double score = score_in(row, own);
    uint32_t best = own, fewest = loads[own] - 1;
    for (uint32_t at = 0; at < row->count && loads[own] > quota_minimum(quotas, own); at++) {
        uint32_t worker = score_row_column(row, at);
        if (row->scores[at] == score &&
            loads[worker] < LESSER(fewest, market->capacity[WORKERS][worker]) && !taken[worker] &&
            quota_group(quotas, worker) == quota_group(quotas, own))
            fewest = loads[best = worker];
    }
    return best;
}

/* Each move lowers the sum of the squared loads, so this ends. */
static void spread_ties(const AssignRequest *request, const Market *market, Scores scores,
                        Matching matching)
{
    uint32_t *loads = NEW_ZEROED(uint32_t, market->ids[WORKERS].count);
    bool *taken = NEW_ZEROED(bool, market->ids[WORKERS].count);
    ScoreMatrix matrix;
    score_matrices(market, &scores, 1, JOBS, &matrix);
    ScoreRow row = score_row_new(&matrix);
    Match *end = matching.matches + matching.count;
    for (const Match *match = matching.matches; match < end; match++)
        loads[match->id[WORKERS]]++;
    for (bool moved = true; moved;) {
        moved = false;
        for (Match *first = matching.matches, *last = first; first < end; first = last) {
            uint32_t job = first->id[JOBS];
            for (; last < end && last->id[JOBS] == job; last++)
                taken[last->id[WORKERS]] = true;
            score_row_load(&matrix, job, &row);
            for (Match *match = first; match < last; match++) {
                uint32_t own = match->id[WORKERS],
                         other = own == request->holders[job]
                                     ? own
                                     : idlest_equal(market, &row, loads, taken, own);
                moved |= other != own;
                taken[own] = false;
                taken[match->id[WORKERS] = other] = true;
                loads[own]--;
                loads[other]++;
                check_cancel();
            }
            for (const Match *match = first; match < last; match++)
                taken[match->id[WORKERS]] = false;
        }
    }
}

Matching match_by_seats(const AssignRequest *request, const Market *market, Scores scores)
{
    MarketTerms terms = request->terms;
    if (request->even)
        terms.roster[WORKERS] = even_roster(&terms.roster[WORKERS], market, scores);
    Matching matching = solve_with_moves(request, market, &terms, scores);
    matching_sort_by_job(&matching);
    if (!request->even)
        spread_ties(request, market, scores, matching);
    return matching;
}
