/* The aggregates pairs, history, merge and fit: one state, with different first and last steps. */
#include "pg/values.h"

#include "utils/lsyscache.h"

#include "data/collector.h"
#include "data/limits.h"
#include "data/log_builder.h"
#include "estimate/complete.h"
#include "pg/arguments.h"
#include "pg/attribute_arguments.h"
#include "pg/records.h"
#include "pg/spellings.h"
#include "pg/times.h"

typedef struct {
    Collector collector;
    LogBuilder *log; /* or NULL */
    /* Until a row of a history has a time or a context, the collector has the same rows, so that
     * the result has the very bits of pairs(). */
    bool mirrored;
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

typedef struct {
    IdTypes ids;
    Oid time;
} StepTypes;

enum { WORKER = 1, JOB, REWARD, AT, CONTEXT };

static const StepTypes *step_types(FunctionCallInfo fcinfo)
{
    if (!fcinfo->flinfo->fn_extra) {
        StepTypes found = {id_types_of(fcinfo, WORKER),
                           PG_NARGS() > CONTEXT
                               ? getBaseType(get_fn_expr_argtype(fcinfo->flinfo, AT))
                               : InvalidOid};
        fcinfo->flinfo->fn_extra =
            memcpy(MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof found), &found, sizeof found);
    }
    return fcinfo->flinfo->fn_extra;
}

typedef struct {
    IdKey ids[SIDES];
    Summary summary;
    char spellings[SIDES][ID_SPELLING_BYTES];
} Row;

/* False if the row is to be skipped. */
static inline bool read_row(FunctionCallInfo fcinfo, int weight, Row *row)
{
    const StepTypes *types = step_types(fcinfo);
    if (PG_ARGISNULL(WORKER) || PG_ARGISNULL(JOB) ||
        (PG_NARGS() > REWARD && PG_ARGISNULL(REWARD)) ||
        (PG_NARGS() > weight && PG_ARGISNULL(weight)))
        return false;
    row->summary = one_row(PG_NARGS() > REWARD ? PG_GETARG_FLOAT8(REWARD) : 1,
                           PG_NARGS() > weight ? PG_GETARG_FLOAT8(weight) : 1);
    if (row->summary.weight >= 0 && row->summary.weight < MIN_WEIGHT)
        return false;
    for (int side = 0; side < SIDES; side++)
        row->ids[side] = id_key_from(PG_GETARG_DATUM(WORKER + side), types->ids.type[side],
                                     row->spellings[side]);
    check_summary(row->summary, &row->ids[WORKERS], &row->ids[JOBS]);
    return true;
}

/* (state, worker, job [, reward [, weight]]) */
SQL_FUNCTION(matchmc_pairs_step)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    Row row;
    if (!read_row(fcinfo, REWARD + 1, &row))
        PG_RETURN_POINTER(state);
    MemoryContext caller = MemoryContextSwitchTo(context);
    collector_add(&state->collector, &row.ids[WORKERS], &row.ids[JOBS], row.summary);
    MemoryContextSwitchTo(caller);
    PG_RETURN_POINTER(state);
}

static LogBuilder *log_of(State *state, MemoryContext context)
{
    MemoryContext caller = MemoryContextSwitchTo(context);
    state->log = state->log ? state->log : log_begin();
    MemoryContextSwitchTo(caller);
    return state->log;
}

static bool is_bare(const LogBuilder *log)
{
    return log->clock == CLOCK_NONE && log->contexts.count == 0;
}

/* (state, worker, job, reward, at, context [, weight]) */
SQL_FUNCTION(matchmc_history_step)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    Row row;
    Clock clock = CLOCK_NONE;
    if (PG_ARGISNULL(REWARD) && !PG_ARGISNULL(WORKER) && !PG_ARGISNULL(AT))
        add_pending(log_of(state, context), PG_GETARG_DATUM(AT), step_types(fcinfo)->time);
    if (!read_row(fcinfo, CONTEXT + 1, &row))
        PG_RETURN_POINTER(state);
    double time =
        PG_ARGISNULL(AT) ? 0 : time_from(PG_GETARG_DATUM(AT), step_types(fcinfo)->time, &clock);
    log_add(log_of(state, context), row.ids, row.summary, clock, time);
    if (!PG_ARGISNULL(CONTEXT)) {
        add_context(&state->log->contexts, PG_GETARG_JSONB_P(CONTEXT));
        columns_round_vectors(&state->log->contexts);
    }
    state->mirrored = true;
    MemoryContext caller = MemoryContextSwitchTo(context);
    if (is_bare(state->log))
        collector_add(&state->collector, &row.ids[WORKERS], &row.ids[JOBS], row.summary);
    MemoryContextSwitchTo(caller);
    PG_RETURN_POINTER(state);
}

/* False if the row is to be skipped. */
static bool read_record(const Record *record, Row *row)
{
    require_role(record, ROLE_REWARD);
    row->summary = one_row(record_quantity(record, ROLE_REWARD),
                           record->roles[ROLE_WEIGHT] ? record_quantity(record, ROLE_WEIGHT) : 1);
    if (!record_has(record, ROLE_WORKER) || !record_has(record, ROLE_REWARD) ||
        (record->roles[ROLE_WEIGHT] && !record_has(record, ROLE_WEIGHT)) ||
        (row->summary.weight >= 0 && row->summary.weight < MIN_WEIGHT))
        return false;
    for (int side = 0; side < SIDES; side++)
        row->ids[side] = record_has(record, side)
                             ? id_key_from(record_value(record, side), record->id_types[side],
                                           row->spellings[side])
                             : id_key(ANY_JOB);
    check_summary(row->summary, &row->ids[WORKERS], &row->ids[JOBS]);
    return true;
}

/* (state, row) */
SQL_FUNCTION(matchmc_record_step)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    if (PG_ARGISNULL(1))
        PG_RETURN_POINTER(state);
    const Record *record = fcinfo->flinfo->fn_extra =
        record_from(fcinfo->flinfo->fn_extra, PG_GETARG_DATUM(1), fcinfo->flinfo->fn_mcxt);
    Row row;
    bool kept = read_record(record, &row), timed = record_has(record, ROLE_AT);
    if (timed && record_has(record, ROLE_WORKER) && !record_has(record, ROLE_REWARD))
        add_pending(log_of(state, context), record_value(record, ROLE_AT),
                    record->roles[ROLE_AT]->type);
    if (!kept)
        PG_RETURN_POINTER(state);
    Clock clock = CLOCK_NONE;
    double time =
        timed ? time_from(record_value(record, ROLE_AT), record->roles[ROLE_AT]->type, &clock) : 0;
    log_add(log_of(state, context), row.ids, row.summary, clock, time);
    for (const RecordColumn *column = record->columns; column < record->columns + record->count;
         column++)
        if (role_of(record, column) == ROLES)
            add_record_column(&state->log->contexts, record, column);
    columns_round_vectors(&state->log->contexts);
    PG_RETURN_POINTER(state);
}

/* A plain pair that is merged with a history becomes one of its rows. */
static const Pairs *pairs_of(State *state)
{
    if (state->packed || !state->log ||
        (state->mirrored && is_bare(state->log) && state->log->pending_count == 0))
        return state->packed ? state->packed : collector_pairs(&state->collector);
    Pairs *history = log_finish(state->log);
    const Pairs *plain = state->mirrored ? NULL : collector_pairs(&state->collector);
    if (plain && plain->ids[WORKERS].count + plain->ids[JOBS].count > 0) {
        LogBuilder *both = log_begin();
        log_add_history(both, history, NULL, 1);
        log_add_history(both, plain, NULL, 1);
        log_add_ids(both, plain->ids);
        history = log_finish(both);
    }
    history->log = is_bare(state->log) ? NULL : history->log;
    return history;
}

/* Adds to the state, and closes the call. */
static Datum absorb(FunctionCallInfo fcinfo, Scope call, const Pairs *pairs, double weight)
{
    MemoryContext context = aggregate_context(fcinfo);
    State *state = state_argument(fcinfo, context);
    if (pairs && (pairs->log || pairs->pending)) {
        log_add_history(log_of(state, context), pairs, NULL, weight);
    } else if (pairs) {
        MemoryContextSwitchTo(context);
        collector_add_pairs(&state->collector, pairs);
    }
    scope_close(call);
    PG_RETURN_POINTER(state);
}

/* (state, pairs [, weight]) */
SQL_FUNCTION(matchmc_merge_step)
{
    Scope call = call_begin();
    const Pairs *pairs = optional_history(fcinfo, 1);
    double weight =
        pairs && PG_NARGS() > 2 ? optional_float(fcinfo, 2, "weight", 0, MAX_WEIGHT, 0) : 1;
    if (pairs && PG_NARGS() > 2 && !pairs->log && !pairs->pending)
        pairs = pairs_trimmed(pairs_reweighed(pairs, weight, 0));
    return absorb(fcinfo, call, pairs, weight);
}

SQL_FUNCTION(matchmc_pairs_combine)
{
    Scope call = call_begin();
    return absorb(fcinfo, call, PG_ARGISNULL(1) ? NULL : pairs_of((State *)PG_GETARG_POINTER(1)),
                  1);
}

/* The state stays while its result is made, and so counts toward the call's limit. */
static State *final_state(FunctionCallInfo fcinfo)
{
    State *state = state_argument(fcinfo, CurrentMemoryContext);
    call_holds(collector_bytes(&state->collector) + (state->log ? log_bytes(state->log) : 0));
    report_progress("sorting the pairs", 0, 0);
    return state;
}

/* Also the serialise step. */
SQL_FUNCTION(matchmc_pairs_final)
{
    Scope call = call_begin();
    return return_value(call, VALUE_PAIRS, pairs_of(final_state(fcinfo)));
}

/* Keeps even bare rows apart, since another worker's may have a time or a context. */
SQL_FUNCTION(matchmc_history_serialize)
{
    Scope call = call_begin();
    State *state = final_state(fcinfo);
    return return_value(call, VALUE_PAIRS, state->log ? log_finish(state->log) : pairs_of(state));
}

SQL_FUNCTION(matchmc_pairs_deserialize)
{
    aggregate_context(fcinfo);
    State *state = palloc0(sizeof(State));
    state->packed = history_from(PG_GETARG_DATUM(0));
    PG_RETURN_POINTER(state);
}

SQL_FUNCTION(matchmc_fit_final)
{
    Scope call = call_begin();
    FitOptions options = fit_defaults(METHOD_BAYES);
    const Pairs *history = pairs_of(final_state(fcinfo));
    check_spellings(history->ids);
    return return_model(call, complete(history, &options));
}
