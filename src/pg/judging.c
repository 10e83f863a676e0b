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
#include "pg/usage_warnings.h"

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
