/* rmse(), validate() and evaluate(). */
#include "pg/values.h"

#include "utils/builtins.h"

#include "estimate/evaluate.h"
#include "estimate/holdout.h"
#include "estimate/validate.h"
#include "pg/arguments.h"
#include "pg/attribute_arguments.h"
#include "pg/memo.h"
#include "pg/rows.h"
#include "pg/times.h"
#include "pg/usage_warnings.h"
#include "plan/backtest.h"

enum { MOST_FOLDS = 1000 };

COSTLY_FUNCTION(matchmc_rmse)
{
    Scope call = call_begin();
    const Model *model = model_from(PG_GETARG_DATUM(0));
    const Pairs *holdout = history_from(PG_GETARG_DATUM(1));
    warn_of_scored_ids(model, holdout, "holdout");
    fcinfo->isnull = model_is_empty(model) || pairs_count(holdout) == 0;
    double error = fcinfo->isnull ? 0 : model_rmse(model, holdout);
    scope_close(call);
    PG_RETURN_FLOAT8(error);
}

typedef struct {
    Verdict verdicts[VALIDATED_METHODS];
    int next;
} VerdictRows;

static void *begin_validation(FunctionCallInfo fcinfo)
{
    enum { HISTORY, FOLDS, SEED, ATTRIBUTES };
    if (PG_ARGISNULL(HISTORY))
        return NULL;
    int32 folds = int_argument(fcinfo, FOLDS, "folds", 2, MOST_FOLDS),
          seed = seed_argument(fcinfo, SEED);
    const Attributes *attributes[SIDES];
    attribute_arguments(fcinfo, ATTRIBUTES, attributes);
    const Pairs *history = history_from(PG_GETARG_DATUM(HISTORY));
    if (pairs_count(history) < 2)
        return NULL;
    warn_of_attributes(attributes, history->ids);
    VerdictRows *rows = NEW_ZEROED(VerdictRows, 1);
    validate(history, folds, seed, attributes, rows->verdicts);
    return rows;
}

static bool next_verdict(void *state, Datum *columns)
{
    VerdictRows *rows = state;
    if (rows->next == VALIDATED_METHODS)
        return false;
    Verdict verdict = rows->verdicts[rows->next++];
    columns[0] = CStringGetTextDatum(verdict.method);
    columns[1] = Float8GetDatum(verdict.rmse);
    columns[2] = Float8GetDatum(verdict.std_error);
    return true;
}

SQL_FUNCTION(matchmc_validate)
{
    return stream_costly_rows(fcinfo, begin_validation, next_verdict);
}

COSTLY_FUNCTION(matchmc_evaluate)
{
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
        PG_RETURN_NULL();
    Scope call = call_begin();
    const Model *model = model_from(PG_GETARG_DATUM(0));
    const Pairs *matching = history_from(PG_GETARG_DATUM(1)),
                *baseline = optional_history(fcinfo, 2);
    if (!warn_of_scored_ids(model, matching, "matching") && baseline)
        warn_of_scored_ids(model, baseline, "baseline");
    fcinfo->isnull = model_is_empty(model);
    Worth worth = fcinfo->isnull ? (Worth){0, 0} : evaluate(model, matching, baseline);
    scope_close(call);
    return single_row(fcinfo,
                      (Datum[]){Float8GetDatum(worth.total), Float8GetDatum(worth.std_error)});
}

typedef struct {
    const Backtest *backtest;
    uint32_t next;
} PeriodRows;

static void *begin_backtest(FunctionCallInfo fcinfo)
{
    enum { HISTORY, MINIMIZE, PERIODS, SEED };
    if (PG_ARGISNULL(HISTORY))
        return NULL;
    bool minimize = bool_argument(fcinfo, MINIMIZE, "minimize");
    int32 periods = int_argument(fcinfo, PERIODS, "periods", 1, MOST_PERIODS),
          seed = seed_argument(fcinfo, SEED);
    PeriodRows rows = {backtest(history_from(PG_GETARG_DATUM(HISTORY)), minimize, periods, seed),
                       0};
    return CLONE(PeriodRows, &rows, 1);
}

static Datum time_text(double time, Clock clock)
{
    if (isnan(time))
        return PointerGetDatum(NULL);
    const char *json = time_as_json(time, clock);
    int quotes = *json == '"';
    return PointerGetDatum(cstring_to_text_with_len(json + quotes, (int)strlen(json) - 2 * quotes));
}

static bool next_period(void *state, Datum *columns)
{
    PeriodRows *rows = state;
    if (rows->next == rows->backtest->count)
        return false;
    const Period *period = &rows->backtest->periods[rows->next++];
    const Datum values[] = {time_text(period->since, rows->backtest->clock),
                            time_text(period->until, rows->backtest->clock),
                            Int64GetDatum(period->rows),
                            Float8GetDatum(period->forecast),
                            Float8GetDatum(period->actual),
                            Float8GetDatum(period->skill),
                            Float8GetDatum(period->promised_gain),
                            Float8GetDatum(period->gain),
                            Float8GetDatum(period->gain_std_error)};
    memcpy(columns, values, sizeof values);
    return true;
}

SQL_FUNCTION(matchmc_backtest)
{
    return stream_costly_rows(fcinfo, begin_backtest, next_period);
}
