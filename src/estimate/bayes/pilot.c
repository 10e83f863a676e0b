/* Leave-one-out densities as harmonic means over the draws (Gelfand and Dey 1994). */
#include "estimate/bayes/bayes.h"
#include "estimate/bayes/chain.h"

enum { SKIPPED_SWEEPS = 12, PILOT_DRAWS = 6, PILOT_RANK = 3 };

typedef struct {
    double *inverses;
    uint32_t draws;
} Densities;

static bool keep_densities(void *context, Sampler *sampler)
{
    Densities *densities = context;
    if (sampler->sweeps <= SKIPPED_SWEEPS || sampler->sweeps % COLUMNS_EVERY != 0)
        return false;
    Terms terms = sampler_terms(sampler);
    if (!sampler->scored)
        score_terms(&terms, sampler->likelihood.scores);
    add_inverse_densities(&sampler->likelihood, densities->inverses);
    return ++densities->draws == PILOT_DRAWS;
}

double pilot_score(const Pairs *history, ScaledFamily scaled_family, const FitOptions *options)
{
    Scope scope = scope_open();
    FitOptions pilot = *options;
    pilot.rank = options->rank == RANK_NOT_SET ? PILOT_RANK : LESSER(options->rank, PILOT_RANK);
    pilot.pilot = true;
    Sampler *sampler =
        sampler_new(history, standard_of(observations_in(history), scaled_family, true), &pilot,
                    random_stream(0, STREAM_GIBBS, 1));
    uint32_t count = sampler->likelihood.rewards.count;
    Densities densities = {NEW_ZEROED(double, count), 0};
    run_chain(sampler, (WarmUp){0}, keep_densities, &densities);
    double score = -log(fabs(sampler->likelihood.standard.span));
    for (uint32_t i = 0; i < count; i++)
        score -= log(densities.inverses[i] / PILOT_DRAWS) / count;
    scope_close(scope);
    return score;
}
