/* complete(), enhance(), extend(), merge_models(), in_context() and draw(). */
#include "pg/values.h"

#include <float.h>
#include <math.h>

#include "data/limits.h"
#include "data/model_union.h"
#include "estimate/complete.h"
#include "estimate/draw.h"
#include "estimate/extend.h"
#include "estimate/nuclear/enhance.h"
#include "estimate/setting.h"
#include "pg/arguments.h"
#include "pg/attribute_arguments.h"
#include "pg/memo.h"
#include "pg/spellings.h"
#include "pg/usage_warnings.h"

static FitOptions fit_options(FunctionCallInfo fcinfo)
{
    enum {
        METHOD = 1,
        RANK,
        LAMBDA,
        EFFECTS,
        LOWER,
        UPPER,
        SEED,
        FAMILY,
        PAIR_EFFECTS,
        NOISE_SD,
        ROBUST,
        ATTRIBUTES
    };
    require_arguments(fcinfo, ATTRIBUTES + SIDES);
    int method = choice_or_auto(fcinfo, METHOD, "method", METHOD_NAMES, FIT_METHOD_COUNT);
    FitOptions options = fit_defaults(METHOD_BAYES);
    options.rank = optional_int(fcinfo, RANK, "rank", 0, RANK_NOT_SET);
    options.lambda = optional_float(fcinfo, LAMBDA, "lambda", 0, DBL_MAX, NOT_SET);
    options.effects = bool_argument(fcinfo, EFFECTS, "effects");
    options.lower =
        optional_float(fcinfo, LOWER, "lower_bound", -MAX_REWARD, MAX_REWARD, -INFINITY);
    options.upper = optional_float(fcinfo, UPPER, "upper_bound", fmax(options.lower, -MAX_REWARD),
                                   MAX_REWARD, INFINITY);
    options.seed = seed_argument(fcinfo, SEED);
    options.method = method == CHOICE_AUTO ? automatic_method(&options) : (Method)method;
    options.family = family_argument(fcinfo, FAMILY);
    options.pair_effects = bool_argument(fcinfo, PAIR_EFFECTS, "pair_effects");
    options.noise_sd = optional_float(fcinfo, NOISE_SD, "noise_sd", 0, MAX_REWARD, NOT_SET);
    options.robust = bool_argument(fcinfo, ROBUST, "robust");
    attribute_arguments(fcinfo, ATTRIBUTES, options.attributes);
    return options;
}

COSTLY_FUNCTION(matchmc_complete)
{
    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();
    Scope call = call_begin();
    FitOptions options = fit_options(fcinfo);
    const Pairs *history = history_from(PG_GETARG_DATUM(0));
    check_spellings(history->ids);
    warn_of_attributes(options.attributes, history->ids);
    return return_model(call, complete(history, &options));
}

COSTLY_FUNCTION(matchmc_enhance)
{
    Scope call = call_begin();
    return return_value(call, VALUE_MODEL,
                        enhance(model_from(PG_GETARG_DATUM(0)), pairs_from(PG_GETARG_DATUM(1))));
}

COSTLY_FUNCTION(matchmc_extend)
{
    enum { MODEL, HISTORY, ATTRIBUTES };
    if (PG_ARGISNULL(MODEL))
        PG_RETURN_NULL();
    Scope call = call_begin();
    const Model *model = model_from(PG_GETARG_DATUM(MODEL));
    const Pairs *history = optional_history(fcinfo, HISTORY);
    const Attributes *attributes[SIDES];
    attribute_arguments(fcinfo, ATTRIBUTES, attributes);
    if (model_is_empty(model))
        return return_value(call, VALUE_MODEL, model);
    if (!history || !(warn_of_ids(model->ids, history->ids, "history") ||
                      warn_of_contexts(model, contexts_in(history))))
        warn_of_later_attributes(attributes, model);
    return return_value(call, VALUE_MODEL, extend(model, history, attributes));
}

SQL_FUNCTION(matchmc_merge_models_step)
{
    Scope call = call_begin();
    return return_value(
        call, VALUE_MODEL,
        model_union(model_from(PG_GETARG_DATUM(0)), model_from(PG_GETARG_DATUM(1))));
}

COSTLY_FUNCTION(matchmc_in_context)
{
    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();
    Scope call = call_begin();
    const Model *model = model_from(PG_GETARG_DATUM(0));
    if (!PG_ARGISNULL(1)) {
        Columns context = context_from(PG_GETARG_JSONB_P(1));
        warn_of_contexts(model, &context);
        model = model_in_setting(model, setting_at(setting_reader_new(model, &context), 0));
    }
    return return_value(call, VALUE_MODEL, model);
}

COSTLY_FUNCTION(matchmc_draw)
{
    enum { MODEL, SEED, SPREAD, WIDEST_SPREAD = 1000 };
    if (PG_ARGISNULL(MODEL))
        PG_RETURN_NULL();
    Scope call = call_begin();
    int32 seed = seed_argument(fcinfo, SEED);
    double spread = float_argument(fcinfo, SPREAD, "spread", 0, WIDEST_SPREAD);
    return return_value(call, VALUE_MODEL,
                        model_drawn(model_from(PG_GETARG_DATUM(MODEL)), seed, spread));
}
