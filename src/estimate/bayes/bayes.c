/* The chain's length is counted in work, never in time, so that a seed fixes the result. */
#include "estimate/bayes/bayes.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/bayes/outliers.h"
#include "estimate/bayes/posterior.h"

enum {
    TINY_SWEEPS = 40,
    FEWEST_SWEEPS = 90,
    MOST_SWEEPS = 1500,
    MOST_SWEEPS_OF_MANY_IDS = 500,
    ADAPT_EVERY = 10,
    SWEEPS_AFTER_GROWTH = 20,
    FEWEST_DRAWS = 16,
    MOST_DRAWS = 200,
    TRIAL_SWEEPS = 150,
    MOST_DOUBLINGS = 2,
    SWEEPS_ALWAYS_ALLOWED = 2000 /* of a market so small that they cost next to nothing */
};
static const double WORK_BUDGET = 7e7, BURN_IN_SHARE = 0.3, DRAW_BYTES = 128e6;
/* Data are weak if a factor needs this variance to be detected. */
static const double WEAK_LIMIT = 0.05;

/* Large data pin the posterior down in few sweeps; tiny data have little to find. */
static uint32_t planned_sweeps(const Sampler *sampler)
{
    const Chain *chain = &sampler->chain;
    double pairs = sampler_observations(sampler)->count,
           blocks = fmax((chain->rank + 1) / 12.0, 0.8);
    double work =
        (2 * pairs + 40.0 * (chain->count[WORKERS] + chain->count[JOBS])) * blocks * sqrt(blocks);
    double most = chain->count[WORKERS] + chain->count[JOBS] > MANY_IDS ? MOST_SWEEPS_OF_MANY_IDS
                                                                        : MOST_SWEEPS;
    return (uint32_t)fmin(clamp(WORK_BUDGET / work, FEWEST_SWEEPS, most), TINY_SWEEPS + 3 * pairs);
}

/* At least this share of the planned sweeps, and long enough to adapt. */
static uint32_t burn_in(Sampler *sampler, double share)
{
    uint32_t sweep = 0;
    for (uint32_t least = ADAPT_EVERY; sweep < least || sweep < share * planned_sweeps(sampler);) {
        report_progress("sampling", sweep, planned_sweeps(sampler));
        sampler_sweep(sampler);
        if (++sweep % ADAPT_EVERY == 0 && sweep < BURN_IN_SHARE * MOST_SWEEPS &&
            sampler_adapt(sampler))
            least = sweep + SWEEPS_AFTER_GROWTH + ADAPT_EVERY / 2;
    }
    return sweep;
}

static Posterior keep_draws(Sampler *sampler, uint32_t done, uint32_t sweeps)
{
    const Chain *chain = &sampler->chain;
    double draw_bytes = sizeof(float) * (chain->rank + 1.0) *
                        (double)(chain->count[WORKERS] + chain->count[JOBS] +
                                 attribute_draw_rows(sampler->attributes[WORKERS]) +
                                 attribute_draw_rows(sampler->attributes[JOBS]));
    uint32_t draws = (uint32_t)clamp(DRAW_BYTES / draw_bytes, FEWEST_DRAWS,
                                     LESSER(sweeps, (uint32_t)MOST_DRAWS));
    Posterior posterior = posterior_new(sampler, draws);
    for (uint32_t sweep = 1; sweep <= sweeps; sweep++) {
        report_progress("sampling", done + sweep, done + sweeps);
        sampler_sweep(sampler);
        if (posterior.draws < sweep * draws / sweeps)
            posterior_add(&posterior, sampler);
    }
    return posterior;
}

/*
 * Under a link, weak data leave the factors' size to their prior. A narrow one tells structure from
 * none, but then shrinks real factors too far; so a trial run decides whether to widen it.
 */
static uint32_t choose_prior(Sampler *sampler, uint32_t done)
{
    const Observations *observed = sampler_observations(sampler);
    if (!sampler->likelihood->rules.linked || sampler->chain.rank == 0 ||
        detection_limit(observed, 1) < WEAK_LIMIT)
        return 0;
    uint32_t planned = planned_sweeps(sampler),
             sweeps = GREATER(planned / 5, LESSER(planned / 2, (uint32_t)TRIAL_SWEEPS));
    Scope scope = scope_open();
    Posterior posterior = keep_draws(sampler, done, sweeps);
    sampler->wide_prior = posterior_clearly_has_factors(&posterior, observed);
    scope_close(scope);
    return sweeps + (sampler->wide_prior ? burn_in(sampler, BURN_IN_SHARE / 3) : 0);
}

/* Draws that disagree become part of the burn-in, and twice as many sweeps follow. */
static InnerFit sample(Likelihood *likelihood, AttributePrior *const attributes[SIDES],
                       const FitOptions *options, uint32_t most_rank)
{
    Sampler sampler = {.likelihood = likelihood,
                       .effects = options->effects,
                       .rank_limit = most_rank,
                       .random = random_stream(options->seed, STREAM_GIBBS, 0)};
    for (int side = 0; side < SIDES; side++)
        if (attributes[side])
            sampler.attributes[side] = attribute_prior_restart(attributes[side]);
    sampler_start(&sampler);
    uint32_t done = burn_in(&sampler, BURN_IN_SHARE);
    done += choose_prior(&sampler, done);
    bool tiny = planned_sweeps(&sampler) >= TINY_SWEEPS + 3.0 * pairs_count(likelihood->history);
    for (int doublings = 0;; doublings++) {
        uint32_t sweeps = (uint32_t)((1 - BURN_IN_SHARE) * planned_sweeps(&sampler)) << doublings;
        Scope scope = scope_open();
        Posterior posterior = keep_draws(&sampler, done, sweeps);
        done += sweeps;
        bool settled = posterior_has_settled(&posterior);
        if (settled || (doublings >= MOST_DOUBLINGS && !(tiny && sweeps < SWEEPS_ALWAYS_ALLOWED))) {
            InnerFit fit = posterior_fit(&posterior, likelihood);
            fit.model = model_out_of(scope, fit.model);
            fit.model->iterations = done;
            fit.model->converged = settled;
            return fit;
        }
        scope_close(scope);
        done += burn_in(&sampler, 0);
    }
}

/* The idle factors only blurred the effects. The error bars still allow for them. */
static void refit_effects(InnerFit *fit, Likelihood *likelihood,
                          AttributePrior *const attributes[SIDES], const FitOptions *options)
{
    InnerFit effects = sample(likelihood, attributes, options, 0);
    for (int side = 0; side < SIDES; side++)
        effects.model->variances[side] = fit->model->variances[side];
    effects.model->stray_variance = fit->model->stray_variance;
    effects.model->iterations = fit->model->iterations;
    *fit = effects;
}

static Model *fit_level(const Likelihood *likelihood, const FitOptions *options)
{
    Model *model = model_new(likelihood->history->ids, 0);
    model->link = likelihood->family->link;
    model->mean = likelihood->standard.inner.centre;
    model->noise_sd = fmax(options->noise_sd, 0);
    return model;
}

static Model *fit_structure(Likelihood *likelihood, const FitOptions *options)
{
    const Pairs *history = likelihood->history;
    const Likelihood fresh = *likelihood;
    AttributePrior *attributes[SIDES] = {NULL, NULL};
    for (int side = 0; side < SIDES; side++)
        if (options->attributes[side])
            attributes[side] = attribute_prior_new(options->attributes[side], &history->ids[side]);
    uint32_t most_rank = rank_limit(history, options);
    InnerFit fit = sample(likelihood, attributes, options, most_rank);
    if (fit.model->rank == 0 && most_rank > 0 && options->effects) {
        observations_release(&likelihood->observed);
        *likelihood = fresh;
        refit_effects(&fit, likelihood, attributes, options);
    }
    finish_fit(fit, likelihood, options);
    for (int side = 0; side < SIDES; side++)
        if (attributes[side])
            finish_description(fit.model, side, attributes[side], likelihood->standard.inner.scale);
    return fit.model;
}

Model *fit_bayes(const Pairs *history, const FitOptions *options)
{
    if (options->family != FAMILY_AUTO)
        check_rewards(FAMILIES[options->family], history);
    Outliers outliers =
        options->robust ? find_outliers(history, SLIP_GAP) : (Outliers){.rest = history};
    if (!options->quiet)
        warn_of_outliers(
            &outliers,
            "Correct the data, or keep such rewards with complete(..., robust => false).");
    Likelihood *likelihood = likelihood_new(outliers.rest, options);
    Model *model = likelihood->standard.inner.flat ? fit_level(likelihood, options)
                                                   : fit_structure(likelihood, options);
    model->outliers = outliers.count;
    return model;
}
