/* A policy's round: a few sweeps from a checkpoint. */
#include "estimate/bayes/chain.h"
#include "estimate/bayes/checkpoint.h"
#include "estimate/bayes/summary/summary.h"

enum { SWEEPS_A_ROUND = 4 };

typedef struct {
    const Pairs *history;
    const Resumption *resumption;
    uint32_t sweeps;
    Model *model;
} Averaging;

/* Averages the round's last draws by putting their factors side by side. */
static bool keep_factors(void *context, Sampler *sampler)
{
    Averaging *averaging = context;
    size_t draws = averaging->resumption->draws, rank = sampler_rank(sampler);
    if (++averaging->sweeps + draws <= SWEEPS_A_ROUND)
        return false;
    size_t draw = averaging->sweeps + draws - SWEEPS_A_ROUND - 1;
    if (draw == 0)
        averaging->model =
            model_new(averaging->history->ids,
                      (uint32_t)(draws * rank) + (sampler->likelihood.noise.pair_variance > 0
                                                      ? averaging->resumption->spare_factors
                                                      : 0));
    double share = 1 / (double)draws, root = sqrt(share);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < sampler->sides[side].count; i++) {
            const float *drawn = side_row(&sampler->sides[side], i);
            double *row = model_row(averaging->model, side, i);
            row[0] += share * drawn[0];
            for (size_t k = 1; k <= rank; k++)
                row[draw * rank + k] = root * drawn[k];
            check_cancel_at(i);
        }
    return draw + 1 == draws;
}

Model *draw_bayes(const Pairs *history, const FitOptions *options, Resumption *resumption)
{
    const Checkpoint *old = resumption->checkpoint;
    Sampler *sampler = sampler_new(
        history, old ? old->standard : standard_of(history, resumption->scaled_family, true),
        options, resumption->random);
    WarmUp warm_up = {3 * WINDOW, 10 * WINDOW, false};
    if (old) {
        checkpoint_resume(
            old, sampler,
            (uint32_t *[]){ids_locate(&history->ids[WORKERS], &resumption->ids[WORKERS]),
                           ids_locate(&history->ids[JOBS], &resumption->ids[JOBS])});
        warm_up.least = warm_up.most = resumption->adapts ? WINDOW : 0;
    }
    Averaging averaging = {history, resumption, 0, NULL};
    run_chain(sampler, warm_up, keep_factors, &averaging);
    Model *model = averaging.model;
    restore_rewards(model, &sampler->likelihood, &sampler->likelihood.noise);
    if (model->rank == resumption->draws * sampler_rank(sampler))
        model->pair_sd = 0;
    Checkpoint *checkpoint = checkpoint_of(sampler);
    checkpoint->burnt_weight = old ? old->burnt_weight : pairs_total_weight(history);
    checkpoint->fresh_weight = old ? old->fresh_weight + resumption->fresh_weight : 0;
    resumption->checkpoint = checkpoint;
    resumption->random = sampler->random;
    return model;
}
