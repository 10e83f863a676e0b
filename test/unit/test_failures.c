/* Every allocation may fail, and every check may cancel; the next call must not notice. */
#include "estimate/complete.h"
#include "estimate/holdout.h"
#include "estimate/nuclear/enhance.h"
#include "online/sampling.h"
#include "online/simulate.h"
#include "samples.h"

/* Touches every layer, and leaves a number that depends on all of it. */
static void whole_workflow(void *result)
{
    Random random = test_random();
    const Model *truth = gaussian_model(4, 3, 1, &random);
    const Pairs *history = noisy_sample(truth, 0.9, 0.1, 2, &random);
    FitOptions options = fit_defaults(METHOD_NUCLEAR);
    options.rank = 1;
    options.lambda = 1;
    double sum = model_rmse(enhance(complete(history, &options), history), history);
    options.method = METHOD_BAYES;
    sum += model_rmse(complete(history, &options), history);
    options.family = FAMILY_POSITIVE;
    Pairs *amounts = pairs_copy(history);
    amounts->mean = amounts->weight;
    sum += model_rmse(complete(amounts, &options), amounts);
    for (int stable = 0; stable < 2; stable++) {
        PolicySettings settings = settings_defaults(stable ? COMP_B : THOMPSON);
        settings.explore_rounds = settings.rank = 1;
        Simulation *simulation = simulation_new(policy_new(truth->ids, settings, history),
                                                (Scores){.model = truth}, NULL, 1, 0);
        simulation_step(simulation);
        simulation_step(simulation);
        sum += simulation->regret;
    }
    *(double *)result = sum;
}

static void fail_at_every_step(long *countdown)
{
    double expected = NAN, found = NAN;
    size_t bytes_before = test_runtime.bytes_in_use;
    CHECK(attempt(whole_workflow, &expected));
    long step = 1;
    for (*countdown = step; !attempt(whole_workflow, &found); *countdown = ++step)
        CHECK(test_runtime.bytes_in_use == bytes_before && *countdown == 0);
    *countdown = 0;
    CHECK(step > 200 && found == expected);
}

TEST(any_allocation_may_fail)
{
    fail_at_every_step(&test_runtime.allocations_left);
}

TEST(any_check_may_cancel)
{
    fail_at_every_step(&test_runtime.checks_left);
}
