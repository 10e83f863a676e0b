#include "estimate/complete.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"
#include "estimate/bayes.h"
#include "estimate/enhance.h"
#include "estimate/naive.h"
#include "estimate/nuclear.h"

FitOptions fit_defaults(Method method)
{
    return (FitOptions){method, RANK_NOT_SET, NOT_SET, true, -INFINITY, INFINITY, 0};
}

Method automatic_method(const FitOptions *options)
{
    return options->lambda == NOT_SET ? METHOD_BAYES : METHOD_NUCLEAR;
}

uint32_t rank_limit(const Pairs *history, const FitOptions *options)
{
    uint32_t limit = LESSER(history->ids[WORKERS].count, history->ids[JOBS].count);
    limit = LESSER(limit, (uint32_t)MAX_FIT_RANK);
    return options->rank == RANK_NOT_SET ? limit : LESSER(limit, (uint32_t)options->rank);
}

void describe_history(Model *model, const Pairs *history)
{
    model->observations = pairs_total_weight(history);
    model->components = pattern_components(&history->pattern);
}

static Model *fit(const Pairs *history, const FitOptions *options)
{
    if (options->method == METHOD_NAIVE)
        return fit_naive(history);
    if (pairs_count(history) == 0)
        return model_new(options->method, history->ids, 0);
    if (options->method == METHOD_BAYES)
        return fit_bayes(history, options);
    if (options->method == METHOD_ENHANCED)
        return fit_enhanced(history, options);
    return fit_nuclear(history, options);
}

Model *complete(const Pairs *history, const FitOptions *options)
{
    if (pairs_count(history) == 0)
        history = pairs_none((Ids[]){ids_empty(), ids_empty()});
    Scope scope = scope_open();
    Model *model = fit(history, options);
    model->lower = options->lower;
    model->upper = options->upper;
    describe_history(model, history);
    model_finish(model);
    scope_leave(scope);
    model = model_copy(model);
    scope_close(scope);
    return model;
}
