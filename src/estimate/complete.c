#include "estimate/complete.h"

#include "base/memory.h"
#include "data/log_builder.h"
#include "estimate/bayes/bayes.h"
#include "estimate/extend.h"
#include "estimate/family/marginal.h"
#include "estimate/holdout.h"
#include "estimate/naive.h"
#include "estimate/nuclear/enhance.h"
#include "estimate/nuclear/nuclear.h"
#include "estimate/observations.h"
#include "estimate/prepare/prepare.h"
#include "estimate/timeline.h"
#include "estimate/weights.h"

/* Rewards that are all the same leave nothing to sample; set_errors_of_constant() gives them an
 * error. */
static Model *fit_level(const Pairs *history, ScaledFamily scaled_family, const FitOptions *options)
{
    Model *model = model_new(history->ids, 0);
    model->family = scaled_family.family;
    model->scale = scaled_family.scale;
    model->mean = link_score(scaled_family.scale.link,
                             scale_mean(scaled_family.scale, numbers_at(&history->mean, 0)));
    model->noise_sd = fmax(options->noise_sd, 0);
    return model;
}

static Model *prepare_and_fit(const Pairs *history, const FitOptions *options)
{
    Prepared input = prepare(history, options);
    bool level = rewards_are_alike(observations_in(input.history)) &&
                 input.scaled_family.family == FAMILY_NORMAL &&
                 (options->effects || numbers_at(&input.history->mean, 0) == 0);
    Model *model =
        (level ? fit_level : fit_bayes)(input.history, input.scaled_family, &input.options);
    model->outliers = input.outliers;
    /* Jobs without ids all got the same numbers, so the first stands for them. */
    if (has_only_any_job(history->ids)) {
        model->ids[JOBS] = history->ids[JOBS];
        model->own = (OwnScores){0};
    }
    if (has_times(history) && model->past.clock == CLOCK_NONE) {
        model->past.clock = history->log->clock;
        model->past.as_of = timeline_of(history)->latest;
        model->past.calendar = NEW_ZEROED(Calendar, 1);
    }
    return model;
}

/* Each gets a history with at least one pair. */
static Model *(*const METHODS[FIT_METHOD_COUNT])(const Pairs *, const FitOptions *) = {
    [METHOD_NUCLEAR] = fit_nuclear,
    [METHOD_ENHANCED] = fit_enhanced,
    [METHOD_BAYES] = prepare_and_fit,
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

/*
 * After n rewards that were all the same, the next may still differ, by about its own size, with a
 * chance of 1 in n + 1. A noise that is given is taken as it is.
 */
static void set_errors_of_constant(Model *model, const Pairs *history, double noise_sd)
{
    double reward = fabs(numbers_at(&history->mean, 0)), all = 0, *rows[SIDES];
    for (int side = 0; side < SIDES; side++)
        rows[side] = NEW_ZEROED(double, history->ids[side].count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        double count = rows_of(pairs_summary(history, cell.number));
        rows[WORKERS][cell.row] += count;
        rows[JOBS][cell.column] += count;
        all += count;
    }
    double uncertainty = (reward > 0 ? reward : 1) / sqrt(all + 1);
    model->noise_sd = noise_sd == NOT_SET ? uncertainty : noise_sd;
    model->own = (OwnScores){0};
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < history->ids[side].count; i++)
            model_variances(model, side, i)[0] =
                (uncertainty * uncertainty + pow(fmax(noise_sd, 0), 2)) / (rows[side][i] + 1);
}

Model *complete(const Pairs *history, const FitOptions *options)
{
    check_options(options);
    if (options->method == METHOD_BAYES && !options->effects && contexts_in(history))
        fail(FAULT_ARGUMENT, "contexts cannot be used with effects => false");
    if (pairs_count(history) == 0)
        history = pairs_none((Ids[]){ids_empty(), ids_empty()});
    Scope scope = scope_open();
    Model *model = pairs_count(history) > 0 ? METHODS[options->method](history, options)
                                            : model_new(history->ids, 0);
    model->method = options->method;
    model->lower = clamp(model->lower, options->lower, options->upper);
    model->upper = clamp(model->upper, options->lower, options->upper);
    model_describe_history(model, history);
    if (pairs_count(history) > 0 && model->scale.link == LINK_IDENTITY &&
        rewards_are_alike(history))
        set_errors_of_constant(model, history, options->noise_sd);
    model_finish(model);
    if (model->spare > 0)
        level_newcomers(model);
    if ((options->attributes[WORKERS] || options->attributes[JOBS]) && !model_is_empty(model)) {
        /* Ids with attributes and no rewards are part of the fit, which is no extension. */
        model = extend(model, NULL, options->attributes);
        model->base = 0;
        model->base_observations = 0;
    }
    return model_out_of(scope, model);
}
