#include "estimate/complete.h"

#include "base/memory.h"
#include "estimate/bayes/bayes.h"
#include "estimate/naive.h"
#include "estimate/nuclear/enhance.h"
#include "estimate/nuclear/nuclear.h"

/* Each gets a history with at least one pair. */
static Model *(*const METHODS[FIT_METHOD_COUNT])(const Pairs *, const FitOptions *) = {
    [METHOD_NUCLEAR] = fit_nuclear,
    [METHOD_ENHANCED] = fit_enhanced,
    [METHOD_BAYES] = fit_bayes,
    [METHOD_NAIVE] = fit_naive};

Method automatic_method(const FitOptions *options)
{
    return options->lambda == NOT_SET ? METHOD_BAYES : METHOD_NUCLEAR;
}

static void check_options(const FitOptions *options)
{
    const char *of_bayes = options->family != FAMILY_AUTO ? "family"
                           : !options->pair_effects       ? "pair_effects"
                           : options->noise_sd != NOT_SET ? "noise_sd"
                           : !options->robust             ? "robust"
                                                          : NULL;
    if (of_bayes && options->method != METHOD_BAYES)
        fail(FAULT_ARGUMENT, "%s is an option of method 'bayes', not of '%s'", of_bayes,
             METHOD_NAMES[options->method]);
    check_noise_suits_family(options->noise_sd, options->family);
}

Model *complete(const Pairs *history, const FitOptions *options)
{
    check_options(options);
    if (pairs_count(history) == 0)
        history = pairs_none((Ids[]){ids_empty(), ids_empty()});
    Scope scope = scope_open();
    Model *model = pairs_count(history) > 0 ? METHODS[options->method](history, options)
                                            : model_new(history->ids, 0);
    model->method = options->method;
    model->lower = options->lower;
    model->upper = options->upper;
    model_describe_history(model, history);
    model_finish(model);
    return model_out_of(scope, model);
}
