/* Optimal matching against brute force, and against a dual certificate. */
#include <string.h>

#include "base/kernels.h"
#include "match/optimal.h"
#include "samples.h"

/* Scores times 2^shift, as integers: exact for whole scores, and to 2^-90 of the largest otherwise.
 */
typedef __int128 Exact __attribute__((aligned(8)));

typedef struct {
    const SampleMarket *sample;
    OptimalOptions options;
    uint32_t workers, jobs;
    Exact *scores;
    bool whole;
} Problem;

static Problem problem_of(const SampleMarket *sample, OptimalOptions options)
{
    Matrix plain = sample->plain[WORKERS];
    size_t cells = plain.rows * plain.columns;
    Problem problem = {sample,
                       options,
                       (uint32_t)plain.rows,
                       (uint32_t)plain.columns,
                       NEW_ZEROED(Exact, cells),
                       sample->scores[WORKERS].pairs != NULL};
    double largest = 1e-300;
    for (size_t cell = 0; cell < cells; cell++)
        if (plain.values[cell] != ABSENT) {
            largest = fmax(largest, fabs(plain.values[cell]));
            problem.whole = problem.whole && plain.values[cell] == floor(plain.values[cell]);
        }
    for (size_t cell = 0; cell < cells; cell++)
        if (plain.values[cell] != ABSENT)
            problem.scores[cell] =
                (Exact)ldexp(plain.values[cell], problem.whole ? 0 : 90 - ilogb(largest)) *
                (options.minimize ? -1 : 1);
    return problem;
}

typedef struct {
    int64_t size;
    Exact total, magnitude;
} Outcome;

static Outcome outcome_of(const Problem *problem, Matrix quantities)
{
    Outcome outcome = {0};
    for (uint32_t cell = 0; cell < problem->workers * problem->jobs; cell++) {
        int64_t quantity = (int64_t)quantities.values[cell];
        outcome.size += quantity;
        outcome.total += quantity * problem->scores[cell];
        outcome.magnitude +=
            quantity * (problem->scores[cell] < 0 ? -problem->scores[cell] : problem->scores[cell]);
    }
    return outcome;
}

static Exact tolerance_of(const Problem *problem, Outcome outcome)
{
    Exact size = problem->sample->scores[WORKERS].model ? outcome.magnitude
                 : outcome.total < 0                    ? -outcome.total
                                                        : outcome.total;
    return problem->whole ? 0 : size / 1000000000 + outcome.size;
}

/* NOLINTNEXTLINE(misc-no-recursion): one level a cell */
static void try_all(const Problem *problem, uint32_t cell, uint32_t *room[SIDES], Outcome sum,
                    Outcome *best)
{
    if (cell == problem->workers * problem->jobs) {
        bool by_size = problem->options.most_pairs && sum.size != best->size;
        if (by_size ? sum.size > best->size : sum.total > best->total)
            *best = sum;
        return;
    }
    uint32_t *worker = &room[WORKERS][cell / problem->jobs],
             *job = &room[JOBS][cell % problem->jobs];
    uint32_t most = problem->sample->plain[WORKERS].values[cell] == ABSENT
                        ? 0
                        : LESSER(LESSER(*worker, *job), problem->options.pair_capacity);
    for (uint32_t quantity = 0; quantity <= most; quantity++) {
        *worker -= quantity;
        *job -= quantity;
        try_all(problem, cell + 1, room,
                (Outcome){sum.size + quantity, sum.total + quantity * problem->scores[cell], 0},
                best);
        *worker += quantity;
        *job += quantity;
    }
}

static OptimalOptions random_options(Random *random)
{
    static const uint32_t pair_capacities[] = {1, 1, 2, MAX_CAPACITY};
    OptimalOptions options;
    options.minimize = random_below(random, 2);
    options.most_pairs = random_below(random, 2);
    options.pair_capacity = pair_capacities[random_below(random, 4)];
    return options;
}

static Matrix solve(const Problem *problem)
{
    const SampleMarket *sample = problem->sample;
    return legal_quantities(
        sample, optimal_matching(&sample->market, sample->scores[WORKERS], problem->options),
        problem->options.pair_capacity);
}

TEST(optimal_equals_brute_force)
{
    FOR_SEEDS(3000)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 1 + random_below(&random, 4),
                 jobs = 1 + random_below(&random, workers < 4 ? 4 : 3);
        SampleMarket sample = sample_market(workers, jobs, 3, 1, &random);
        Problem problem = problem_of(&sample, random_options(&random));
        Outcome found = outcome_of(&problem, solve(&problem)), best = {0};
        try_all(&problem, 0,
                (uint32_t *[]){CLONE(uint32_t, sample.market.capacity[WORKERS], workers),
                               CLONE(uint32_t, sample.market.capacity[JOBS], jobs)},
                best, &best);
        CHECK(!problem.options.most_pairs || found.size == best.size);
        CHECK(best.total - found.total <= tolerance_of(&problem, found));
        scope_close(scope);
    }
}

typedef struct {
    uint32_t from, to;
    Exact gain;
} Arc;

/* Every change of one unit that the matching allows. Nodes are workers, jobs, then the outside. */
static size_t residual_arcs(const Problem *problem, Matrix quantities, Exact bonus, Arc *arcs)
{
    uint32_t workers = problem->workers, outside = workers + problem->jobs;
    double *used = NEW_ZEROED(double, outside);
    size_t count = 0;
    for (uint32_t cell = 0; cell < workers * problem->jobs; cell++) {
        uint32_t worker = cell / problem->jobs, job = workers + cell % problem->jobs;
        double quantity = quantities.values[cell];
        used[worker] += quantity;
        used[job] += quantity;
        if (problem->sample->plain[WORKERS].values[cell] != ABSENT &&
            quantity < problem->options.pair_capacity)
            arcs[count++] = (Arc){worker, job, problem->scores[cell] + bonus};
        if (quantity > 0)
            arcs[count++] = (Arc){job, worker, -problem->scores[cell] - bonus};
    }
    for (uint32_t node = 0; node < outside; node++) {
        bool worker = node < workers;
        bool has_room =
            used[node] < problem->sample->market
                             .capacity[worker ? WORKERS : JOBS][worker ? node : node - workers];
        if (worker ? has_room : used[node] > 0)
            arcs[count++] = (Arc){outside, node, 0};
        if (worker ? used[node] > 0 : has_room)
            arcs[count++] = (Arc){node, outside, 0};
    }
    return count;
}

/* Looks for dual prices under which no change gains more than the slack, by Bellman-Ford. */
static bool has_certificate(const Problem *problem, Matrix quantities)
{
    uint32_t nodes = problem->workers + problem->jobs + 1;
    Outcome outcome = outcome_of(problem, quantities);
    Exact slack = tolerance_of(problem, outcome) / GREATER(outcome.size, 1);
    Arc *arcs = NEW(Arc, 2 * ((size_t)problem->workers * problem->jobs + nodes));
    size_t count =
        residual_arcs(problem, quantities, problem->options.most_pairs ? (Exact)1 << 104 : 0, arcs);
    Exact *price = NEW_ZEROED(Exact, nodes);
    for (uint32_t round = 0; round <= nodes; round++) {
        bool changed = false;
        for (const Arc *arc = arcs; arc < arcs + count; arc++)
            if (price[arc->from] + arc->gain - slack > price[arc->to]) {
                price[arc->to] = price[arc->from] + arc->gain - slack;
                changed = true;
            }
        if (!changed)
            return true;
    }
    return false;
}

static void check_certificates(int seeds, uint32_t most_ids, uint32_t most_capacity)
{
    FOR_SEEDS(seeds)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 1 + random_below(&random, most_ids);
        uint32_t jobs = current_seed % 3 ? 1 + random_below(&random, most_ids) : workers;
        SampleMarket sample = sample_market(workers, jobs, most_capacity, 1, &random);
        Problem problem = problem_of(&sample, random_options(&random));
        CHECK(has_certificate(&problem, solve(&problem)));
        scope_close(scope);
    }
}

TEST(optimal_has_a_dual_certificate)
{
    check_certificates(200, 90, 6);
}

TEST(optimal_has_a_dual_certificate_on_large_markets)
{
    check_certificates(7, 700, 3);
}

TEST(optimal_has_a_dual_certificate_on_markets_of_any_shape)
{
    FOR_SEEDS(24)
    {
        Scope scope = scope_open();
        Random random = test_random();
        uint32_t workers = 256 + random_below(&random, 60),
                 jobs = current_seed % 2 ? workers : 200 + random_below(&random, 200);
        SampleMarket sample =
            shaped_market(workers, jobs, (uint32_t[]){1, 3, 30}[current_seed % 3], 1, &random);
        Problem problem = problem_of(&sample, random_options(&random));
        CHECK(has_certificate(&problem, solve(&problem)));
        scope_close(scope);
    }
}

TEST(optimal_is_the_same_matching_with_any_kernels)
{
    const Kernels *tested = kernels();
    FOR_SEEDS(tested == kernels_supported(0) ? 0 : 6)
    {
        Scope scope = scope_open();
        Random random = test_random();
        Scores rewards = {.model = shaped_model(600, 600 + 50 * (current_seed % 2), &random)};
        MarketTerms terms = open_terms();
        Market market = market_of(&terms, scores_ids(rewards));
        kernels_use(kernels_supported(0));
        Matching expected = optimal_matching(&market, rewards, OPTIMAL_DEFAULTS);
        kernels_use(tested);
        Matching found = optimal_matching(&market, rewards, OPTIMAL_DEFAULTS);
        CHECK(found.count == 600 &&
              memcmp(found.matches, expected.matches, 600 * sizeof(Match)) == 0);
        scope_close(scope);
    }
}

TEST(optimal_handles_millions_of_seats)
{
    check_certificates(300, 12, 100000000);
}

TEST(certificate_refuses_a_worse_matching)
{
    Matrix scores = {(double[]){10, 1, 2, 9}, 2, 2, 2};
    SampleMarket sample = {.market = {.capacity = {(uint32_t[]){1, 1}, (uint32_t[]){1, 1}}},
                           .scores = {{.pairs = pairs_of_matrix(scores)}},
                           .plain = {scores}};
    Problem problem = problem_of(&sample, OPTIMAL_DEFAULTS);
    CHECK(has_certificate(&problem, (Matrix){(double[]){1, 0, 0, 1}, 2, 2, 2}));
    CHECK(!has_certificate(&problem, (Matrix){(double[]){0, 1, 1, 0}, 2, 2, 2}));
    CHECK(!has_certificate(&problem, (Matrix){(double[]){1, 0, 0, 0}, 2, 2, 2}));
}

TEST(optimal_has_a_dual_certificate_on_long_chains)
{
    FOR_SEEDS(12)
    {
        Random random = test_random();
        uint32_t jobs = 120, seats = 1 + current_seed % 2,
                 workers = jobs * seats - current_seed % 3;
        Matrix scores = matrix_new(workers, jobs);
        for (uint32_t cell = 0; cell < workers * jobs; cell++) {
            uint32_t own_job = cell / jobs / seats;
            double ahead = (double)(cell % jobs) - own_job;
            scores.values[cell] = fabs(ahead) <= 2 ? 10 * ahead + random_below(&random, 4) : ABSENT;
        }
        MarketTerms terms = open_terms();
        terms.roster[JOBS].capacity = seats;
        Scores rewards = {.pairs = pairs_of_matrix(scores)};
        SampleMarket sample = {market_of(&terms, scores_ids(rewards)), {rewards}, {scores}};
        Problem problem = problem_of(&sample, OPTIMAL_DEFAULTS);
        CHECK(has_certificate(&problem, solve(&problem)));
    }
}
