#include "estimate/complete.h"

#include "base/memory.h"
#include "estimate/bayes/bayes.h"
#include "estimate/extend.h"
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
    const struct {
        const char *name;
        bool set;
    } of_bayes[] = {{"family", options->family != FAMILY_AUTO},
                    {"pair_effects", !options->pair_effects},
                    {"noise_sd", options->noise_sd != NOT_SET},
                    {"robust", !options->robust},
                    {"worker_attributes", options->attributes[WORKERS]},
                    {"job_attributes", options->attributes[JOBS]}};
    for (size_t i = 0; i < LENGTH_OF(of_bayes); i++)
        if (of_bayes[i].set && options->method != METHOD_BAYES)
            fail(FAULT_ARGUMENT, "%s is an option of method 'bayes', not of '%s'", of_bayes[i].name,
                 METHOD_NAMES[options->method]);
    if (!options->effects && (options->attributes[WORKERS] || options->attributes[JOBS]))
        fail(FAULT_ARGUMENT, "attributes cannot be used with effects => false");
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
    if ((options->attributes[WORKERS] || options->attributes[JOBS]) && !model_is_empty(model)) {
        /* Ids with attributes and no rewards are part of the fit, which is no extension. */
        model = extend(model, NULL, options->attributes);
        model->base = 0;
        model->base_observations = 0;
    }
    return model_out_of(scope, model);
}
