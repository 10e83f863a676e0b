#include "online/simulate.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"
#include "match/optimal.h"
#include "match/stable.h"
#include "online/sampling.h"
#include "online/value.h"

/* Each worker's true reward in the matching; 0 for one who is left out. */
static double *rewards_by_worker(const Simulation *simulation, Matching matching)
{
    double *rewards = NEW_ZEROED(double, simulation->market.ids[WORKERS].count);
    for (size_t i = 0; i < matching.count; i++) {
        const uint32_t *id = matching.matches[i].id;
        rewards[id[WORKERS]] = lookup_score(&simulation->truth[WORKERS], id[WORKERS], id[JOBS]);
        check_cancel_at(i);
    }
    return rewards;
}

/* The policy may point into the old bytes, so they go only once it is written. */
static void store_policy(Simulation *simulation, const Policy *policy)
{
    size_t length = value_write((Writer){0}, VALUE_POLICY, policy);
    if (length > MAX_VALUE_BYTES)
        fail(FAULT_LIMIT, "a policy cannot be larger than %d MB", MAX_VALUE_BYTES >> 20);
    uint8_t *bytes = NEW(uint8_t, length);
    value_write((Writer){.bytes = bytes}, VALUE_POLICY, policy);
    release(simulation->policy);
    simulation->policy = bytes;
    simulation->policy_length = length;
}

Simulation *simulation_new(const Policy *policy, Scores truth, const Pairs *job_truth,
                           double noise_sd, int32_t seed)
{
    Simulation *simulation = NEW(Simulation, 1);
    *simulation = (Simulation){.market = market_of_truth(truth, policy_ids(policy)),
                               .rewards_jobs = policy_learns_jobs(policy),
                               .noise_sd = noise_sd,
                               .seed = seed};
    const Market *market = &simulation->market;
    Scores scores[SIDES] = {truth, {.pairs = job_truth ? job_truth : policy->job_scores}};
    bool stable = policy->settings.stable;
    if (stable && !scores[JOBS].pairs)
        fail(FAULT_ARGUMENT,
             "job_truth must not be NULL for a stable policy that has no job_scores");
    for (int side = 0; side < (stable ? SIDES : 1); side++)
        simulation->truth[side] = lookup_of(scores[side], market->ids);
    simulation->best =
        rewards_by_worker(simulation, stable ? stable_matching(market, scores, WORKERS)
                                             : optimal_matching(market, truth, OPTIMAL_DEFAULTS));
    simulation->worker_regret = NEW_ZEROED(double, market->ids[WORKERS].count);
    store_policy(simulation, policy);
    return simulation;
}

static const Pairs *noisy_rewards(const Simulation *simulation, int side, Matching matching,
                                  Random *random)
{
    PairsAssembly assembly = pairs_begin(simulation->market.ids, matching.count);
    for (size_t i = 0; i < matching.count; i++) {
        const uint32_t *id = matching.matches[i].id;
        double reward = lookup_score(&simulation->truth[side], id[WORKERS], id[JOBS]);
        if (!isfinite(reward))
            continue;
        reward += simulation->noise_sd * random_normal(random);
        if (fabs(reward) > MAX_REWARD)
            fail(FAULT_RANGE, "a simulated reward cannot be larger than %g, but one is %g",
                 MAX_REWARD, reward);
        pairs_append(&assembly, id[WORKERS], id[JOBS], one_row(reward, 1));
        check_cancel_at(i);
    }
    return pairs_finish(&assembly);
}

static void keep_score(Simulation *simulation, Matching matching)
{
    const double *rewards = rewards_by_worker(simulation, matching);
    for (uint32_t i = 0; i < simulation->market.ids[WORKERS].count; i++) {
        simulation->reward += rewards[i];
        simulation->regret += simulation->best[i] - rewards[i];
        simulation->worker_regret[i] += simulation->best[i] - rewards[i];
        if (i == 0 || simulation->worker_regret[i] > simulation->max_worker_regret)
            simulation->max_worker_regret = simulation->worker_regret[i];
    }
}

void simulation_step(Simulation *simulation)
{
    Scope scope = scope_open();
    const Policy *policy = value_read(simulation->policy, simulation->policy_length, VALUE_POLICY);
    Matching matching = policy_propose(policy, &simulation->market);
    keep_score(simulation, matching);
    Random random = random_stream(simulation->seed, STREAM_NOISE, policy->rounds_done);
    const Pairs *rewards[SIDES] = {noisy_rewards(simulation, WORKERS, matching, &random), NULL};
    if (simulation->rewards_jobs)
        rewards[JOBS] = noisy_rewards(simulation, JOBS, matching, &random);
    policy = policy_observe(policy, rewards);
    scope_leave(scope);
    store_policy(simulation, policy);
    simulation->round++;
    scope_close(scope);
}
