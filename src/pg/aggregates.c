/* The aggregates pairs, merge and fit: one state, with different first and last steps. */
#include "pg/values.h"

#include "data/collector.h"
#include "data/limits.h"
#include "estimate/complete.h"
#include "pg/arguments.h"
#include "pg/id_datums.h"
#include "pg/spellings.h"

typedef struct {
    Collector collector;
    /* A state that was deserialised goes straight to the combine step, and so stays packed. */
    const Pairs *packed;
} State;

static MemoryContext aggregate_context(FunctionCallInfo fcinfo)
{
    MemoryContext context;
    if (!AggCheckCallContext(fcinfo, &context))
        ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                        errmsg("aggregate support function called outside an aggregate")));
    return context;
}

static State *state_argument(FunctionCallInfo fcinfo, MemoryContext context)
{
    return PG_ARGISNULL(0) ? MemoryContextAllocZero(context, sizeof(State))
                           : (State *)PG_GETARG_POINTER(0);
}

static const char *key_label(const IdKey *key)
{
    return key->id.text ? id_label(key->id) : psprintf("%u", key->tag);
}

static void check_summary(Summary summary, const IdKey *worker, const IdKey *job)
{
    if (summary.mean >= -MAX_REWARD && summary.mean <= MAX_REWARD && summary.weight >= MIN_WEIGHT &&
        summary.weight <= MAX_WEIGHT)
        return;
    const char *where =
        psprintf(", for worker \"%s\" and job \"%s\"", key_label(worker), key_label(job));
    check_range(summary.mean, "reward", -MAX_REWARD, MAX_REWARD, where);
    check_range(summary.weight, "weight", 0, MAX_WEIGHT, where);
}

/* (state, worker, job [, reward [, weight]]) */
SQL_FUNCTION(matchmc_pairs_step)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    IdTypes *types = fcinfo->flinfo->fn_extra;
    if (!types) {
        IdTypes found = id_types_of(fcinfo, 1);
        types = fcinfo->flinfo->fn_extra =
            MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof found);
        *types = found;
    }
    for (int i = 1; i < PG_NARGS(); i++)
        if (PG_ARGISNULL(i))
            PG_RETURN_POINTER(state);
    Summary summary = {PG_NARGS() > 3 ? PG_GETARG_FLOAT8(3) : 1,
                       PG_NARGS() > 4 ? PG_GETARG_FLOAT8(4) : 1, 0};
    if (summary.weight >= 0 && summary.weight < MIN_WEIGHT)
        PG_RETURN_POINTER(state);

    char spelling[SIDES][ID_SPELLING_BYTES];
    IdKey worker = id_key_from(PG_GETARG_DATUM(1), types->type[WORKERS], spelling[WORKERS]);
    IdKey job = id_key_from(PG_GETARG_DATUM(2), types->type[JOBS], spelling[JOBS]);
    check_summary(summary, &worker, &job);
    MemoryContext caller = MemoryContextSwitchTo(context);
    collector_add(&state->collector, &worker, &job, summary);
    MemoryContextSwitchTo(caller);
    PG_RETURN_POINTER(state);
}

static const Pairs *pairs_of(State *state)
{
    return state->packed ? state->packed : collector_pairs(&state->collector);
}

/* Adds to the state, and closes the call. */
static Datum absorb(FunctionCallInfo fcinfo, Scope call, const Pairs *pairs)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    MemoryContextSwitchTo(context);
    if (pairs)
        collector_add_pairs(&state->collector, pairs);
    scope_close(call);
    PG_RETURN_POINTER(state);
}

/* (state, pairs [, weight]) */
SQL_FUNCTION(matchmc_merge_step)
{
    Scope call = call_begin();
    const Pairs *pairs = optional_pairs(fcinfo, 1);
    if (pairs && PG_NARGS() > 2)
        pairs = pairs_trimmed(
            pairs_reweighed(pairs, optional_float(fcinfo, 2, "weight", 0, MAX_WEIGHT, 0), 0));
    return absorb(fcinfo, call, pairs);
}

SQL_FUNCTION(matchmc_pairs_combine)
{
    Scope call = call_begin();
    return absorb(fcinfo, call, PG_ARGISNULL(1) ? NULL : pairs_of((State *)PG_GETARG_POINTER(1)));
}

static const Pairs *collected_pairs(FunctionCallInfo fcinfo)
{
    report_progress("sorting the pairs", 0, 0);
    return pairs_of(state_argument(fcinfo, CurrentMemoryContext));
}

/* Also the serialise step. */
SQL_FUNCTION(matchmc_pairs_final)
{
    Scope call = call_begin();
    return return_value(call, VALUE_PAIRS, collected_pairs(fcinfo));
}

SQL_FUNCTION(matchmc_pairs_deserialize)
{
    aggregate_context(fcinfo);
    State *state = palloc0(sizeof(State));
    state->packed = pairs_from(PG_GETARG_DATUM(0));
    PG_RETURN_POINTER(state);
}

SQL_FUNCTION(matchmc_fit_final)
{
    Scope call = call_begin();
    FitOptions options = fit_defaults(METHOD_BAYES);
    const Pairs *history = collected_pairs(fcinfo);
    check_spellings(history->ids);
    return return_model(call, complete(history, &options));
}
