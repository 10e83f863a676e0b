/* info(): a value's sizes and settings as jsonb. */
#include "pg/values.h"

#include <math.h>

#include "common/shortest_dec.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "pg/memo.h"
#include "pg/times.h"

/* Keys and strings are the extension's own words, and need no escaping. */
static void add_literal(StringInfo json, const char *key, const char *literal)
{
    appendStringInfo(json, ", \"%s\": %s", key, literal);
}

static void add_string(StringInfo json, const char *key, const char *string)
{
    add_literal(json, key, psprintf("\"%s\"", string));
}

static void add_bool(StringInfo json, const char *key, bool value)
{
    add_literal(json, key, value ? "true" : "false");
}

static void add_number(StringInfo json, const char *key, double number)
{
    add_literal(json, key, isfinite(number) ? double_to_shortest_decimal(number) : "null");
}

static void add_setting(StringInfo json, const char *key, double setting)
{
    add_number(json, key, setting < 0 ? NAN : setting);
}

static void add_history(StringInfo json, const Pairs *pairs)
{
    add_number(json, "pairs", pairs_count(pairs));
    add_number(json, "observations", pairs_total_weight(pairs));
}

static StringInfo begin_info(const Ids ids[SIDES])
{
    StringInfo json = makeStringInfo();
    appendStringInfo(json, "{\"workers\": %u, \"jobs\": %u", ids[WORKERS].count, ids[JOBS].count);
    return json;
}

static Datum return_info(Scope call, StringInfo json)
{
    appendStringInfoChar(json, '}');
    scope_leave(call);
    Datum info = DirectFunctionCall1(jsonb_in, CStringGetDatum(json->data));
    scope_close(call);
    return info;
}

COSTLY_FUNCTION(matchmc_pairs_info)
{
    Scope call = call_begin();
    const Pairs *pairs = history_from(PG_GETARG_DATUM(0));
    StringInfo json = begin_info(pairs->ids);
    add_history(json, pairs);
    add_number(json, "rows", pairs->log ? pairs_count(&pairs->log->rows) : 0);
    add_number(json, "pending", pairs->pending ? pairs->pending->count : 0);
    return return_info(call, json);
}

COSTLY_FUNCTION(matchmc_model_info)
{
    Scope call = call_begin();
    const Model *model = model_from(PG_GETARG_DATUM(0));
    StringInfo json = begin_info(model->ids);
    add_string(json, "method", METHOD_NAMES[model->method]);
    add_number(json, "rank", learned_rank(model));
    add_setting(json, "lambda", model->lambda);
    add_setting(json, "worker_effect_penalty", model->effect_penalty[WORKERS]);
    add_setting(json, "job_effect_penalty", model->effect_penalty[JOBS]);
    add_number(json, "lower_bound", model->lower);
    add_number(json, "upper_bound", model->upper);
    add_number(json, "mean", model->mean);
    add_number(json, "noise_sd", model->noise_sd);
    add_string(json, "family", FAMILIES[model->family]->name);
    add_number(json, "origin", model->scale.origin);
    add_number(json, "unit", model->scale.unit);
    add_number(json, "pair_sd", model->pair_sd);
    add_literal(json, "as_of", time_as_json(model->past.as_of, model->past.clock));
    add_setting(json, "half_life", model->past.half_life);
    add_number(json, "outliers", model->outliers);
    add_number(json, "observations", model->observations);
    add_number(json, "components", model->components);
    add_number(json, "iterations", model->iterations);
    add_bool(json, "converged", model->converged);
    return return_info(call, json);
}

COSTLY_FUNCTION(matchmc_policy_info)
{
    Scope call = call_begin();
    const Policy *policy = policy_from(PG_GETARG_DATUM(0));
    const PolicySettings *settings = &policy->settings;
    StringInfo json = begin_info(policy_ids(policy));
    add_string(json, "algorithm", ALGORITHM_NAMES[settings->algorithm]);
    add_bool(json, "stable", settings->stable);
    add_number(json, "round", policy->rounds_done + 1.0);
    add_setting(json, "horizon", settings->horizon);
    add_setting(json, "explore_rounds", settings->explore_rounds);
    add_bool(json, "committed",
             explores_then_commits(settings->algorithm) && policy->learner[WORKERS].scores);
    add_history(json, policy->learner[WORKERS].history);
    return return_info(call, json);
}
