#include "online/policy.h"

#include "base/memory.h"
#include "match/optimal.h"
#include "match/score_matrix.h"
#include "match/stable.h"
#include "online/baselines.h"
#include "online/sampling.h"

Policy *policy_new(const Ids ids[SIDES], PolicySettings settings, const Pairs *job_scores)
{
    Policy policy = {.settings = settings_resolve(settings)};
    policy.job_scores = policy.settings.stable ? job_scores : NULL;
    policy.learner[WORKERS] = learner_new(ids);
    policy.learner[JOBS] = learner_new((Ids[]){ids_empty(), ids_empty()});
    return CLONE(Policy, &policy, 1);
}

/* Exploring is no reason to make a pair that the job does not accept. */
static Market acceptable_market(const Policy *policy, const Market *market)
{
    Market narrowed = *market;
    if (!policy->job_scores)
        return narrowed;
    ScoreMatrix acceptable;
    score_matrices(market, &(Scores){.pairs = policy->job_scores}, 1, WORKERS, &acceptable);
    Pairs *allowed = pairs_none(market->ids);
    allowed->pattern = acceptable.listed;
    narrowed.allowed = acceptable.listed.complete ? NULL : allowed;
    narrowed.forbidden = NULL;
    return narrowed;
}

static bool scores_every_round(Algorithm algorithm)
{
    return algorithm == CUCB || algorithm == CTS;
}

static Scores scores_of(const Policy *policy, int side, const Market *market, Random *random)
{
    const Learner *learner = &policy->learner[side];
    if (side == JOBS && policy->job_scores)
        return (Scores){.pairs = policy->job_scores};
    if (scores_every_round(policy->settings.algorithm))
        return (Scores){.pairs = baseline_scores(learner->history, market->ids, &policy->settings,
                                                 policy->rounds_done, random)};
    if (!learner->scores)
        return (Scores){.model = random_scores(market->ids, random)};
    return (Scores){.model = policy->settings.algorithm == THOMPSON
                                 ? with_drawn_newcomers(learner->scores, market->ids, random)
                                 : learner->scores};
}

static Matching explore(const Policy *policy, const Market *market, Random *random)
{
    Market acceptable = acceptable_market(policy, market);
    if (policy->settings.algorithm != COMP_B)
        return random_matching(&acceptable, random);
    const Pairs *least_tried = baseline_scores(policy->learner[WORKERS].history, market->ids,
                                               &policy->settings, policy->rounds_done, random);
    return optimal_matching(&acceptable, (Scores){.pairs = least_tried}, OPTIMAL_DEFAULTS);
}

Matching policy_propose(const Policy *policy, const Market *market)
{
    Random random = random_stream(policy->settings.seed, STREAM_PROPOSAL, policy->rounds_done);
    if (policy->settings.stable)
        refuse_rules(market);
    if (!policy->learner[WORKERS].scores && !scores_every_round(policy->settings.algorithm))
        return explore(policy, market, &random);
    Scores scores[SIDES] = {scores_of(policy, WORKERS, market, &random)};
    if (!policy->settings.stable)
        return optimal_matching(market, scores[WORKERS], OPTIMAL_DEFAULTS);
    scores[JOBS] = scores_of(policy, JOBS, market, &random);
    return stable_matching(market, scores, WORKERS);
}

Policy *policy_observe(const Policy *policy, const Pairs *const rewards[SIDES])
{
    if (policy->rounds_done >= INT32_MAX - 1)
        fail(FAULT_LIMIT, "a policy cannot run for more than %d rounds", INT32_MAX);
    Policy *next = CLONE(Policy, policy, 1);
    const Pairs *own = rewards[WORKERS] ? rewards[WORKERS] : pairs_none(policy_ids(policy));
    if (policy_learns_jobs(policy) && rewards[JOBS])
        own = pairs_merge(own, pairs_none(rewards[JOBS]->ids));
    for (int side = 0; side < (policy_learns_jobs(policy) ? SIDES : 1); side++) {
        if (side == JOBS)
            own = rewards[JOBS] ? pairs_merge(rewards[JOBS], pairs_none(policy_ids(next)))
                                : pairs_none(policy_ids(next));
        Random random = random_stream(policy->settings.seed, STREAM_LEARNING,
                                      (uint64_t)policy->rounds_done * SIDES + (uint64_t)side);
        next->learner[side] = learner_observe(&policy->learner[side], own, &policy->settings,
                                              policy->rounds_done, random);
    }
    next->rounds_done++;
    return next;
}

void policy_write(Writer *writer, const Policy *policy)
{
    for (int side = 0; side < SIDES; side++)
        learner_write(writer, &policy->learner[side]);
    settings_write(writer, &policy->settings);
    write_word(writer, policy->rounds_done);
    if (write_flag(writer, policy->job_scores))
        pairs_write(writer, policy->job_scores);
}

Policy *policy_read(Reader *reader)
{
    Policy *policy = NEW(Policy, 1);
    for (int side = 0; side < SIDES; side++)
        policy->learner[side] = learner_read(reader);
    policy->settings = settings_read(reader);
    policy->rounds_done = (uint32_t)read_word(reader, INT32_MAX - 1, "round");
    policy->job_scores = read_flag(reader) ? pairs_read(reader) : NULL;
    return policy;
}
