/* policy(), propose(), observe(), current_model() and simulate(). */
#include "pg/market_arguments.h"

#include <float.h>

#include "data/limits.h"
#include "online/simulate.h"
#include "pg/arguments.h"
#include "pg/memo.h"
#include "pg/rows.h"
#include "pg/usage_warnings.h"

static const double SHORTEST_HALF_LIFE = 0.001;

COSTLY_FUNCTION(matchmc_policy)
{
    enum {
        ALGORITHM = SIDES,
        HORIZON,
        EXPLORE_ROUNDS,
        STABLE,
        JOB_SCORES,
        RANK,
        LAMBDA,
        NOISE_SD,
        SEED,
        FAMILY,
        HALF_LIFE
    };
    require_arguments(fcinfo, HALF_LIFE + 1);
    Scope call = call_begin();
    Ids ids[SIDES];
    for (int side = 0; side < SIDES; side++)
        ids[side] = roster_argument(fcinfo, side, side, true).ids;
    PolicySettings settings = settings_defaults(
        choice_argument(fcinfo, ALGORITHM, "algorithm", ALGORITHM_NAMES, ALGORITHM_COUNT));
    settings.horizon = optional_int(fcinfo, HORIZON, "horizon", 1, ROUNDS_NOT_SET);
    settings.explore_rounds =
        optional_int(fcinfo, EXPLORE_ROUNDS, "explore_rounds", 0, ROUNDS_NOT_SET);
    settings.stable = bool_argument(fcinfo, STABLE, "stable");
    const Pairs *job_scores = optional_pairs(fcinfo, JOB_SCORES);
    settings.rank = optional_int(fcinfo, RANK, "rank", 0, RANK_NOT_SET);
    settings.lambda = optional_float(fcinfo, LAMBDA, "lambda", 0, DBL_MAX, NOT_SET);
    settings.noise_sd = optional_float(fcinfo, NOISE_SD, "noise_sd", 0, MAX_REWARD, NOT_SET);
    settings.seed = seed_argument(fcinfo, SEED);
    settings.family = family_argument(fcinfo, FAMILY);
    settings.half_life =
        optional_float(fcinfo, HALF_LIFE, "half_life", SHORTEST_HALF_LIFE, DBL_MAX, NOT_SET);
    const Policy *policy = policy_new(ids, settings, job_scores);
    if (policy->job_scores)
        warn_of_ids(ids, job_scores->ids, "job_scores");
    if (job_scores && !policy->job_scores)
        ereport(WARNING, (errcode(ERRCODE_WARNING),
                          errmsg("job_scores is not used without stable => true")));
    return return_value(call, VALUE_POLICY, policy);
}

static void *begin_proposal(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    MarketTerms terms = market_arguments(fcinfo, 1);
    const Policy *policy = policy_from(PG_GETARG_DATUM(0));
    Market market = market_of(&terms, policy_ids(policy));
    warn_of_market(&terms, policy_ids(policy), false);
    return matching_rows(&market, policy_propose(policy, &market), NULL, 0);
}

SQL_FUNCTION(matchmc_propose)
{
    return stream_costly_rows(fcinfo, begin_proposal, next_matching_row);
}

COSTLY_FUNCTION(matchmc_observe)
{
    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();
    Scope call = call_begin();
    const Pairs *rewards[SIDES] = {optional_pairs(fcinfo, 1), optional_pairs(fcinfo, 2)};
    const Policy *policy = policy_from(PG_GETARG_DATUM(0));
    for (int side = 0; side < SIDES; side++)
        if (rewards[side])
            warn_of_ids(policy_ids(policy), rewards[side]->ids,
                        side == WORKERS ? "rewards" : "job_rewards");
    return return_value(call, VALUE_POLICY, policy_observe(policy, rewards));
}

COSTLY_FUNCTION(matchmc_current_model)
{
    Scope call = call_begin();
    const Policy *policy = policy_from(PG_GETARG_DATUM(0));
    return return_model(call, learner_model(&policy->learner[WORKERS], &policy->settings));
}

typedef struct {
    Simulation *simulation;
    uint32_t rounds;
    MemoryContext memory;
} SimulationRows;

static void *begin_simulation(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        return NULL;
    SimulationRows *rows = NEW(SimulationRows, 1);
    rows->rounds = int_argument(fcinfo, 2, "rounds", 0, PG_INT32_MAX);
    double noise_sd = float_argument(fcinfo, 3, "noise_sd", 0, MAX_REWARD);
    int32 seed = seed_argument(fcinfo, 4);
    rows->simulation =
        simulation_new(policy_from(PG_GETARG_DATUM(0)), scores_from(PG_GETARG_DATUM(1)),
                       optional_pairs(fcinfo, 5), noise_sd, seed);
    rows->memory = CurrentMemoryContext;
    return rows;
}

static bool next_round(void *state, Datum *columns)
{
    SimulationRows *rows = state;
    Simulation *simulation = rows->simulation;
    if (simulation->round == rows->rounds)
        return false;
    report_progress("simulating", simulation->round, rows->rounds);
    MemoryContext caller = MemoryContextSwitchTo(rows->memory);
    simulation_step(simulation);
    MemoryContextSwitchTo(caller);
    columns[0] = Int32GetDatum((int32)simulation->round);
    columns[1] = Float8GetDatum(simulation->reward);
    columns[2] = Float8GetDatum(simulation->regret);
    columns[3] = Float8GetDatum(simulation->max_worker_regret);
    return true;
}

SQL_FUNCTION(matchmc_simulate)
{
    return stream_costly_rows(fcinfo, begin_simulation, next_round);
}
