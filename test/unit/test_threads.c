/* Threads change no bit, and none outlives a failure. `make test-all` runs this under TSan too. */

#include "base/threads.h"
#include "data/log_builder.h"
#include "estimate/bayes/sampler.h"
#include "match/optimal.h"
#include "samples.h"

enum { ROWS = 2 * RANGE_ITEMS + 999, SWEEPS = 3, FAILURES = 3 };

static uint64_t digest_of(const void *bytes, size_t length)
{
    uint64_t digest = length;
    for (size_t at = 0; at < length; at++)
        digest = mix_bits(digest + ((const uint8_t *)bytes)[at]);
    return digest;
}

/* A few sweeps run every loop of a fit, and any difference spreads to all numbers. */
static uint64_t digest_of_sweeps(const Pairs *history, FamilyId family)
{
    FitOptions options = fit_defaults(METHOD_BAYES);
    options.rank = 2;
    options.quiet = true;
    Sampler *sampler =
        sampler_new(history, standard_of(observations_in(history), plain_family(family), true),
                    &options, test_random());
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        sampler_sweep(sampler);
    return digest_of(sampler->likelihood.scores, ROWS * sizeof(float));
}

static void fit_amounts_in_contexts(void *digest)
{
    Random random = test_random();
    const Model *truth = gaussian_model(300, 200, 1, &random);
    LogBuilder *log = log_begin();
    for (uint32_t row = 0; row < ROWS; row++) {
        uint32_t worker = random_below(&random, 300), job = random_below(&random, 200);
        double load = random_normal(&random),
               score = model_estimate(truth, worker, job) + load + random_normal(&random);
        IdKey ids[SIDES] = {id_key(ids_at(&truth->ids[WORKERS], worker)),
                            id_key(ids_at(&truth->ids[JOBS], job))};
        log_add(log, ids, one_row(exp(score / 3), 1), CLOCK_NONE, 0);
        columns_open_name(&log->contexts, (Id){"load", 4});
        columns_add(&log->contexts, KIND_NUMBER, load);
    }
    *(uint64_t *)digest =
        digest_of_sweeps(log_finish(log), current_seed ? FAMILY_POSITIVE : FAMILY_NORMAL);
}

static void match_a_model(void *digest)
{
    Random random = test_random();
    Model *model = gaussian_model(4200, 4200, 2, &random);
    MarketTerms terms = open_terms();
    Market market = market_of(&terms, model->ids);
    Matching matching = optimal_matching(&market, (Scores){.model = model}, OPTIMAL_DEFAULTS);
    *(uint64_t *)digest = digest_of(matching.matches, matching.count * sizeof(Match));
}

static bool on_threads(uint32_t threads, void (*work)(void *digest), uint64_t *digest)
{
    test_runtime.threads = threads;
    bool succeeded = attempt(work, digest);
    test_runtime.threads = 1;
    CHECK(!threads_are_running);
    return succeeded;
}

static void check_on_threads(void (*work)(void *digest))
{
    uint64_t alone = 0, together = 1;
    long *countdowns[] = {&test_runtime.checks_left, &test_runtime.allocations_left}, steps[2];
    size_t bytes_before = test_runtime.bytes_in_use;
    CHECK(on_threads(1, work, &alone));
    *countdowns[0] = *countdowns[1] = 0;
    CHECK(on_threads(3, work, &together));
    CHECK(together == alone);
    for (int kind = 0; kind < 2; kind++)
        steps[kind] = -*countdowns[kind];
    /* The number of checks varies with the tasks that the first thread gets, so one may be missed.
     */
    Random random = test_random();
    for (int failure = 0; failure < 2 * FAILURES; failure++) {
        long *countdown = countdowns[failure % 2];
        *countdown = 1 + random_below(&random, (uint32_t)steps[failure % 2]);
        bool succeeded = on_threads(3, work, &together);
        CHECK(succeeded ? *countdown > 0 && together == alone : *countdown == 0);
        *countdown = 0;
        CHECK(test_runtime.bytes_in_use == bytes_before);
    }
}

TEST(threads_give_the_same_fit)
{
    FOR_SEEDS(2) check_on_threads(fit_amounts_in_contexts);
}

TEST(threads_give_the_same_matching)
{
    check_on_threads(match_a_model);
}

static void count_visit(void *visits, uint32_t task, uint32_t thread)
{
    ((uint32_t *)visits)[task] += 1 + (thread >= thread_limit());
}

static void visit_tasks(void *digest)
{
    uint32_t tasks = (uint32_t)current_seed * 13, *visits = NEW_ZEROED(uint32_t, tasks);
    run_tasks(count_visit, visits, tasks);
    for (uint32_t task = 0; task < tasks; task++)
        CHECK(visits[task] == 1);
    *(uint64_t *)digest = tasks;
}

TEST(threads_run_each_task_once)
{
    uint64_t digest;
    FOR_SEEDS(MOST_THREADS)
    CHECK(on_threads((uint32_t)current_seed + 1, visit_tasks, &digest));
}
