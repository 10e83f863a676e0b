#include "estimate/bayes/bayes.h"

#include "estimate/bayes/chain.h"
#include "estimate/bayes/columns/leaks.h"
#include "estimate/bayes/diagnostics.h"
#include "estimate/bayes/summary/summary.h"

/* In sweeps. The columns' deviance says when their warm-up is over; faint factors give no sign. */
enum { WARM_UP_OF_COLUMNS = 60, LONGEST_WARM_UP = 400 };
/* Of the usual sweeps: the least warm-up; and the most of one, or of draws that have not
 * mixed. */
static const double WARM_UP_SHARE = 0.3, OVERRUN = 3;
/* Of the planned draws: so few cost nothing, and still make faint factors clearer. */
static const double LEAST_SHARE = 0.3;
static const double MIXED_R_HAT = 1.1, CONVERGED_R_HAT = 1.5, LEAST_ESS = 20;
/* Variances over that of a row's noise: a Monte Carlo error that is harmless; and a posterior so
 * vague that it holds what other chains would find. */
static const double HARMLESS_ERROR = 0.002, VAGUE = 0.1;

typedef struct {
    Budget budget;
    Posterior posterior;
    Trace trace;
    Diagnosis diagnosis;
} Keeping;

static double over_noise(const Sampler *sampler, double variance)
{
    return variance * sampler->likelihood.information / sampler->likelihood.rewards.count;
}

static bool keep_draw(void *context, Sampler *sampler)
{
    Keeping *keeping = context;
    if (!keeping->posterior.sampler) {
        keeping->budget = budget_of(sampler);
        keeping->posterior = posterior_new(sampler, (uint32_t)keeping->budget.usual);
    }
    double planned = (1 - WARM_UP_SHARE) * keeping->budget.usual, done = keeping->trace.sweeps;
    report_progress("sampling", done, fmax(done + 1, planned));
    posterior_add(&keeping->posterior);
    if (!trace_add(&keeping->trace, sampler))
        return false;
    Diagnosis found = keeping->diagnosis = diagnose(&keeping->trace);
    double next = done + (1U << keeping->trace.doublings);
    bool precise =
        done >= LEAST_SHARE * planned &&
        found.ess >= fmax(LEAST_ESS, over_noise(sampler, found.variance) / HARMLESS_ERROR);
    return (found.r_hat < MIXED_R_HAT && (precise || next >= planned)) ||
           next >= OVERRUN * keeping->budget.usual ||
           (sampler->sweeps >= keeping->budget.most && next >= LEAST_SHARE * keeping->budget.usual);
}

static WarmUp warm_up_of(const Sampler *sampler, uint32_t chain)
{
    Budget budget = budget_of(sampler);
    double least = WARM_UP_SHARE * budget.usual;
    if (!learners_exist(&sampler->learners))
        return (WarmUp){(uint32_t)least, LONGEST_WARM_UP, true};
    double most =
        clamp((1 - WARM_UP_SHARE) * (budget.most - sampler->sweeps), least, OVERRUN * budget.usual);
    return (WarmUp){(uint32_t)fmin(least, WARM_UP_OF_COLUMNS),
                    (uint32_t)fmin(most, chain == 0 ? LONGEST_WARM_UP : 2 * WARM_UP_OF_COLUMNS),
                    true};
}

Model *fit_bayes(const Pairs *history, ScaledFamily scaled_family, const FitOptions *options)
{
    Sampler *sampler =
        sampler_new(history, standard_of(observations_in(history), scaled_family, options->effects),
                    options, random_stream(options->seed, STREAM_GIBBS, 0));
    if (sampler->learners.contexts[JOBS] && !options->quiet)
        warn_of_leak(&sampler->learners.contexts[JOBS]->features,
                     sampler->likelihood.rewards.reward);
    Keeping *keeping = NEW_ZEROED(Keeping, 1);
    for (uint32_t chain = 0;; chain++) {
        keeping->trace = (Trace){0};
        run_chain(sampler, warm_up_of(sampler, chain), keep_draw, keeping);
        /* Only a second chain shows what stuck rules miss, so the cap leaves it a short run. */
        if (chain + 1 == MOST_CHAINS ||
            (chain > 0 && sampler->sweeps + 2 * keeping->budget.usual > keeping->budget.most) ||
            over_noise(sampler, keeping->diagnosis.variance) > VAGUE || !restart_if_stuck(sampler))
            break;
    }
    Model *model = summarise(&keeping->posterior, history, keeping->diagnosis.variance);
    model->iterations = sampler->sweeps;
    model->converged = keeping->diagnosis.r_hat < CONVERGED_R_HAT;
    return model;
}
