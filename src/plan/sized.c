#include "plan/sized.h"

#include <math.h>

#include "base/memory.h"
#include "match/score_matrix.h"
#include "match/sized/packing.h"
#include "plan/seated.h"

/* Loads are counted in whole units of a power of ten, so that three times 0.1 is 0.3. */
static const double MOST_UNITS = 1e15, ROUNDING = 4e-16;
/* Of the costs' range: what staying is worth. */
static const double TIE = 1e-9;

struct Sizes {
    const AssignRequest *request;
    const Market *market;
    Lookup of_pairs;
    double unit; /* its inverse, which is exact for decimals */
    int64_t *capacities;
    double least, most;
    size_t pairs;
};

double size_of(const Sizes *sizes, uint32_t worker, uint32_t job)
{
    double own =
        sizes->request->pair_sizes ? lookup_score(&sizes->of_pairs, worker, job) : -INFINITY;
    return isfinite(own) ? own : sizes->request->sizes[job];
}

/* A size that is no whole number of units is rounded up, and a capacity down. */
static int64_t units_of(const Sizes *sizes, double amount, bool up)
{
    double units = fmin(amount * sizes->unit, (up ? 2 : 1) * MOST_UNITS), nearest = rint(units);
    return (int64_t)(fabs(units - nearest) <= ROUNDING * units && (nearest > 0 || amount == 0)
                         ? nearest
                     : up ? floor(units) + 1
                          : floor(units));
}

bool fits_alone(const Sizes *sizes, uint32_t worker, uint32_t job)
{
    return units_of(sizes, size_of(sizes, worker, job), true) <= sizes->capacities[worker];
}

static bool sizes_differ(const AssignRequest *request, uint32_t jobs)
{
    for (uint32_t job = 1; job < jobs; job++)
        if (request->sizes[job] != request->sizes[0])
            return true;
    return false;
}

const Sizes *sizes_new(const AssignRequest *request, const Market *market, Scores scores)
{
    Sizes sizes = {request, market, .least = INFINITY};
    if (request->pair_sizes)
        sizes.of_pairs = lookup_of((Scores){.pairs = request->pair_sizes}, market->ids);
    Scope scope = scope_open();
    ScoreMatrix matrix;
    score_matrices(market, &scores, 1, WORKERS, &matrix);
    ScoreRow row = score_row_new(&matrix);
    double largest = 1e-280;
    if (matrix.low_rank && !request->pair_sizes && sizes_differ(request, matrix.columns))
        require_memory((double)matrix.rows * matrix.columns * sizeof(Option));
    for (uint32_t worker = 0; worker < matrix.rows; worker++) {
        double all = 0;
        score_row_load(&matrix, worker, &row);
        for (uint32_t at = 0; at < row.count; at++) {
            if (!isfinite(row.scores[at]))
                continue;
            uint32_t job = score_row_column(&row, at);
            double size = size_of(&sizes, worker, job);
            if (isnan(size))
                fail(
                    FAULT_ARGUMENT,
                    "the job \"%s\" has no size for the worker \"%s\", but workers have a capacity",
                    id_label(ids_at(&market->ids[JOBS], job)),
                    id_label(ids_at(&market->ids[WORKERS], worker)));
            sizes.least = LESSER(sizes.least, size);
            sizes.most = GREATER(sizes.most, size);
            all += size <= request->capacities[worker] ? size : 0;
            sizes.pairs++;
        }
        /* A capacity beyond all that the worker could get costs no digits. */
        largest = fmax(largest, fmin(request->capacities[worker], all));
        check_cancel();
    }
    scope_close(scope);
    /* Loads that the search overfills must still add up in 64 bits. */
    sizes.unit = pow(
        10, floor(log10(fmin(MOST_UNITS / 10, 0x1p62 / ((double)market->ids[JOBS].count + 1) / 16) /
                        largest)));
    sizes.capacities = NEW(int64_t, market->ids[WORKERS].count);
    for (uint32_t worker = 0; worker < market->ids[WORKERS].count; worker++)
        sizes.capacities[worker] =
            units_of(&sizes, fmin(request->capacities[worker], 2 * largest), false);
    return CLONE(Sizes, &sizes, 1);
}

/* Equal sizes are seats. */
static Matching match_equal_sizes(const Sizes *sizes, Scores scores)
{
    AssignRequest request = *sizes->request;
    Market market = *sizes->market;
    uint32_t workers = market.ids[WORKERS].count, *seats = NEW(uint32_t, workers),
             *minimums = NEW(uint32_t, workers);
    int64_t size = sizes->pairs > 0 ? units_of(sizes, sizes->most, true) : 0;
    for (uint32_t worker = 0; worker < workers; worker++) {
        seats[worker] = (uint32_t)LESSER(size > 0 ? sizes->capacities[worker] / size : MAX_CAPACITY,
                                         market.capacity[WORKERS][worker]);
        minimums[worker] = quota_minimum(&market.quotas[WORKERS], worker);
        if (minimums[worker] > seats[worker])
            fail(FAULT_ARGUMENT, "the worker \"%s\" has no room for its min_seats",
                 id_label(ids_at(&market.ids[WORKERS], worker)));
    }
    market.capacity[WORKERS] = request.terms.roster[WORKERS].capacities = seats;
    return match_by_seats(&request, &market, scores);
}

static void refuse_quotas(const Market *market)
{
    for (int side = 0; side < SIDES; side++) {
        const Quotas *quotas = &market->quotas[side];
        for (uint32_t id = 0; id < market->ids[side].count; id++) {
            uint32_t group = quota_group(quotas, id);
            if (quota_minimum(quotas, id) > 0 ||
                (group != NO_ID &&
                 (quotas->limits[group].seats != NO_QUOTA || quotas->limits[group].minimum > 0)))
                fail(FAULT_ARGUMENT,
                     "min_seats, group_seats and group_min_seats cannot be kept together with "
                     "sizes that differ, but the %s \"%s\" has one",
                     SIDE_NAMES[side], id_label(ids_at(&market->ids[side], id)));
        }
    }
}

static Packing packing_of(const Sizes *sizes, Scores scores)
{
    const AssignRequest *request = sizes->request;
    const Market *market = sizes->market;
    Packing packing = packing_begin(market, sizes->capacities, sizes->pairs);
    ScoreMatrix matrix;
    score_matrices(market, &scores, 1, JOBS, &matrix);
    ScoreRow row = score_row_new(&matrix);
    for (uint32_t job = 0; job < matrix.rows; job++) {
        score_row_load(&matrix, job, &row);
        for (uint32_t at = 0; at < row.count; at++) {
            uint32_t worker = score_row_column(&row, at);
            int64_t size = isfinite(row.scores[at])
                               ? units_of(sizes, size_of(sizes, worker, job), true)
                               : INT64_MAX;
            if (size <= sizes->capacities[worker] && market->capacity[WORKERS][worker] > 0)
                packing_add(&packing, worker, size,
                            (request->minimize ? 1 : -1) * row.scores[at] +
                                move_cost_of(request, worker, job));
        }
        packing_end_job(&packing, market->capacity[JOBS][job]);
        check_cancel();
    }
    packing_prefer(&packing, request->holders, TIE);
    return packing;
}

Matching match_by_sizes(const Sizes *sizes, Scores scores, double *gap)
{
    if (sizes->least >= sizes->most)
        return match_equal_sizes(sizes, scores);
    refuse_quotas(sizes->market);
    Scope scope = scope_open();
    Packing packing = packing_of(sizes, scores);
    Matching matching = pack(&packing, gap);
    scope_leave(scope);
    matching = matching_moved(matching, NULL);
    scope_close(scope);
    matching_sort_by_job(&matching);
    return matching;
}
