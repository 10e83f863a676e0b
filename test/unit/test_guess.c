/* The auction under rules and under a floor, against the simplex alone. */
#include "match/auction/guess.h"
#include "match/flow/flow.h"
#include "match/flow/pricing.h"
#include "match/required.h"
#include "samples.h"

enum { GROUPS = 7 };

static Quotas random_quotas(const uint32_t *seats, uint32_t count, double minimum_share,
                            double group_share, Random *random)
{
    uint32_t *minimum = NEW(uint32_t, count), *group = NEW(uint32_t, count);
    GroupLimits *limits = NEW_ZEROED(GroupLimits, GROUPS);
    for (uint32_t i = 0; i < count; i++) {
        minimum[i] = (uint32_t)(seats[i] * minimum_share + random_uniform(random));
        group[i] = i % 5 == 0 ? NO_ID : random_below(random, GROUPS);
        if (group[i] != NO_ID)
            limits[group[i]].seats += (uint32_t)(seats[i] * group_share + random_uniform(random));
    }
    for (uint32_t at = 0; at < GROUPS; at += 2)
        limits[at] = (GroupLimits){at % 4 ? NO_QUOTA : limits[at].seats, limits[at].seats * 9 / 10};
    return (Quotas){minimum, group, ids_counting(GROUPS), limits};
}

static double total_on(const SampleMarket *sample, Matching matching)
{
    double total = 0;
    for (const Match *match = matching.matches; match < matching.matches + matching.count; match++)
        total += match->quantity *
                 matrix_row(sample->plain[WORKERS], match->id[WORKERS])[match->id[JOBS]];
    return total;
}

static Matching by_simplex_alone(const SampleMarket *sample, OptimalOptions options)
{
    Circuit *circuit = circuit_new(&sample->market, sample->scores[WORKERS], options);
    circuit_restart(circuit);
    solve_circuit(circuit);
    return circuit_matching(circuit);
}

TEST(guess_is_the_optimum_where_one_side_has_quotas_that_can_be_met)
{
    enum { WORKER_COUNT = 300, JOB_COUNT = 100 };
    FOR_SEEDS(6)
    {
        Random random = test_random();
        Model *model = gaussian_model(WORKER_COUNT, JOB_COUNT, 2 + current_seed % 3, &random);
        SampleMarket sample = {{.ids = {model->ids[WORKERS], model->ids[JOBS]}},
                               {{.model = model}},
                               {matrix_of_model(model)}};
        uint32_t *needs = NEW(uint32_t, WORKER_COUNT), *seats = NEW(uint32_t, JOB_COUNT);
        for (uint32_t i = 0; i < WORKER_COUNT; i++) {
            needs[i] = 1 + current_seed % 2;
            seats[i % JOB_COUNT] = 5 * needs[i];
        }
        sample.market.capacity[WORKERS] = needs;
        sample.market.capacity[JOBS] = seats;
        sample.market.quotas[JOBS] = random_quotas(seats, JOB_COUNT, 0.3, 0.6, &random);
        OptimalOptions options = {current_seed % 3 == 1, current_seed % 3 != 2, 1, false};
        Guess guess = guess_by_auction(&sample.market, sample.scores[WORKERS], options);
        CHECK(guess.proven);
        CHECK_NEAR(total_on(&sample, guess.made),
                   total_on(&sample, by_simplex_alone(&sample, options)), 1e-6);
    }
}

TEST(any_guess_leaves_the_result_exact)
{
    FOR_SEEDS(16)
    {
        Scope scope = scope_open();
        Random random = test_random();
        SampleMarket sample =
            shaped_market(256 + random_below(&random, 30), 60 + random_below(&random, 60),
                          current_seed % 2 ? 3 : 8, 1, &random);
        Market *market = &sample.market;
        for (int side = (int)random_below(&random, 2); side < SIDES; side++) {
            double minimum_share = random_uniform(&random);
            market->quotas[side] = random_quotas(market->capacity[side], market->ids[side].count,
                                                 minimum_share, random_uniform(&random), &random);
        }
        OptimalOptions options = {current_seed % 3 == 0, current_seed % 4 != 0,
                                  current_seed % 5 ? 1 : MAX_CAPACITY, false};
        Matching found = optimal_matching(market, sample.scores[WORKERS], options);
        legal_quantities(&sample, found, options.pair_capacity);
        double expected = total_on(&sample, by_simplex_alone(&sample, options));
        CHECK_NEAR(total_on(&sample, found), expected, 1e-8 * fabs(expected));
        scope_close(scope);
    }
}

static double worst_on(const SampleMarket *sample, Matching matching, double sign)
{
    double worst = INFINITY;
    for (const Match *match = matching.matches; match < matching.matches + matching.count; match++)
        worst = fmin(
            worst, sign * matrix_row(sample->plain[WORKERS], match->id[WORKERS])[match->id[JOBS]]);
    return worst;
}

TEST(floor_search_agrees_with_the_simplex)
{
    enum { SMALL_MARKETS = 300, LARGE_MARKETS = 12 };
    FOR_SEEDS(SMALL_MARKETS + LARGE_MARKETS)
    {
        Scope scope = scope_open();
        Random random = test_random();
        bool small = current_seed < SMALL_MARKETS;
        uint32_t workers = (small ? 1 : 256) + random_below(&random, 20),
                 jobs = (small ? 1 : 256) + random_below(&random, 20);
        SampleMarket sample = (small ? sample_market : shaped_market)(
            workers, jobs, 1 + current_seed % 2, 1, &random);
        uint32_t *ones = NEW(uint32_t, workers + jobs);
        for (uint32_t i = 0; i < workers + jobs; i++)
            ones[i] = 1;
        sample.market.capacity[random_below(&random, SIDES)] = ones;
        OptimalOptions options = {current_seed % 3 == 0, true, 1, true};
        Matching found = optimal_matching(&sample.market, sample.scores[WORKERS], options),
                 expected = circuit_matching(
                     optimal_circuit(&sample.market, sample.scores[WORKERS], options, (Guess){0}));
        legal_quantities(&sample, found, 1);
        double sign = options.minimize ? -1 : 1, total = total_on(&sample, expected);
        CHECK(found.count == expected.count);
        CHECK_NEAR(worst_on(&sample, found, sign), worst_on(&sample, expected, sign), 0);
        CHECK_NEAR(total_on(&sample, found), total, 1e-8 * fabs(total));
        scope_close(scope);
    }
}
