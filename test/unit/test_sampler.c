/* Simulation-based calibration (Talts and others 2018): among draws of the posterior, the truth's
 * rank is uniform. */
#include "estimate/bayes/chain.h"
#include "samples.h"

enum { IDS = 24, DRAWS = 7, THINNING = 8, MARKETS = 10 };

typedef struct {
    const Model *truth;
    uint32_t sweeps, below[IDS][IDS];
} Ranking;

static bool rank_truth(void *context, Sampler *sampler)
{
    Ranking *ranking = context;
    const Standardisation *standard = &sampler->likelihood.standard;
    Terms terms = sampler_terms(sampler);
    if (++ranking->sweeps % THINNING != 0)
        return false;
    for (uint32_t worker = 0; worker < IDS; worker++)
        for (uint32_t job = 0; job < IDS; job++)
            ranking->below[worker][job] +=
                standard->low + standard->span * latest_score(&terms, worker, job, 0) <
                model_estimate(ranking->truth, worker, job);
    return ranking->sweeps == DRAWS * THINNING;
}

TEST(the_truth_ranks_evenly_among_draws_with_factors)
{
    double shares[DRAWS + 1] = {0};
    FOR_SEEDS(MARKETS)
    {
        Random random = test_random();
        Ranking ranking = {.truth = gaussian_model(IDS, IDS, 2, &random)};
        const Pairs *history = noisy_sample(ranking.truth, 0.7, 0.5, 1, &random);
        FitOptions options = fit_defaults(METHOD_BAYES);
        options.rank = 2;
        Sampler *sampler = sampler_new(
            history, standard_of(history, plain_family(FAMILY_NORMAL), true), &options, random);
        run_chain(sampler, (WarmUp){6 * WINDOW, 6 * WINDOW, true}, rank_truth, &ranking);
        for (size_t cell = 0; cell < (size_t)IDS * IDS; cell++)
            shares[ranking.below[cell / IDS][cell % IDS]] += 1.0 / (MARKETS * IDS * IDS);
    }
    /* Draws that are a quarter too narrow put .17 at each end. */
    for (int rank = 0; rank <= DRAWS; rank++)
        CHECK_NEAR(shares[rank], 1.0 / (DRAWS + 1), 0.025);
}
