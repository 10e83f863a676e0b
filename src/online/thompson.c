#include "online/thompson.h"

#include "data/model_union.h"
#include "estimate/bayes/families/choice.h"
#include "estimate/bayes/slips.h"
#include "estimate/bayes/summary.h"
#include "estimate/bayes/terms/pair_effects.h"
#include "online/second_look.h"

enum {
    SWEEPS = 4,
    ADAPT_EVERY = 16,
    BURN_IN_SWEEPS = 10,
    FEWEST_BURN_INS = 3,
    MOST_BURN_INS = 10,
    QUIRK_FACTORS = 4
};
/* The family is chosen and the chain burnt in again once this share of the history is new. */
static const double STALE_SHARE = 0.5;
/* Exploring each pair is dear, so it waits until pair effects are sure. */
static const double MOST_PAIR_DOUBT = 0.33;
/* Wider than a fit's: the first big win of a risky job would look like a slip, and not be retried.
 */
static const double POLICY_SLIP_GAP = 300;

static void burn_in(Sampler *sampler)
{
    for (int stretch = 1; stretch <= MOST_BURN_INS; stretch++) {
        for (int sweep = 0; sweep < BURN_IN_SWEEPS; sweep++)
            sampler_sweep(sampler);
        if (sampler_adapt(sampler, true) == RANK_SUFFICES && stretch >= FEWEST_BURN_INS)
            return;
    }
}

/* Runs a round's sweeps, and averages the last few draws by putting their factors side by side. */
static Model *average_draws(Sampler *sampler, const Ids ids[SIDES], uint32_t draws,
                            uint32_t more_factors)
{
    uint32_t rank = sampler_rank(sampler);
    Model *model = model_new(ids, draws * rank + more_factors);
    double share = 1.0 / draws, root = sqrt(share);
    for (uint32_t sweep = draws; sweep < SWEEPS; sweep++)
        sampler_sweep(sampler);
    for (size_t draw = 0; draw < draws; draw++) {
        sampler_sweep(sampler);
        for (int side = 0; side < SIDES; side++)
            for (uint32_t i = 0; i < ids[side].count; i++) {
                const float *drawn = side_row(&sampler->sides[side], i);
                double *row = model_row(model, side, i);
                row[0] += share * drawn[0];
                for (size_t k = 1; k <= rank; k++)
                    row[draw * rank + k] = root * drawn[k];
                check_cancel_at(i);
            }
    }
    return model;
}

/* The effects of untried pairs cannot be listed, so random factors of this variance stand for them.
 */
static void add_quirk_factors(Model *scores, double variance, Random *random)
{
    double size = pow(variance / QUIRK_FACTORS, 0.25);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < scores->ids[side].count; i++) {
            for (uint32_t k = 0; k < QUIRK_FACTORS; k++)
                model_row(scores, side, i)[scores->rank - k] = size * random_normal(random);
            check_cancel_at(i);
        }
}

static Model *draw_scores(Sampler *sampler, const Pairs *history, uint32_t draws)
{
    const Likelihood *likelihood = &sampler->likelihood;
    const Noise *noise = &likelihood->noise;
    bool quirks = noise->pair_variance > 0 && noise->pair_doubt < MOST_PAIR_DOUBT;
    Model *scores = average_draws(sampler, history->ids, draws, quirks ? QUIRK_FACTORS : 0);
    /* A rate has no long tail to hide. */
    if (likelihood->family->link != LINK_LOGIT)
        grant_second_looks(scores, history, &sampler->random);
    restore_rewards(scores, likelihood, noise);
    if (quirks) {
        model_set_own_pairs(scores, own_scores_of(scores, history, &sampler->random, 1.0 / draws));
        add_quirk_factors(scores, scores->pair_sd * scores->pair_sd / draws, &sampler->random);
    }
    model_finish(scores);
    return scores;
}

static bool is_stale(const Chain *chain, const Pairs *rewards)
{
    if (!chain ||
        chain->fresh_weight + pairs_total_weight(rewards) > STALE_SHARE * chain->burnt_weight)
        return true;
    for (Cell cell = {0}; next_cell(&rewards->pattern, &cell);)
        if (!placement_admits(chain->standard.placement, pairs_summary(rewards, cell.number)))
            return true;
    return false;
}

const Model *thompson_step(const Chain **state, const Ids old_ids[SIDES], const Pairs *history,
                           const Pairs *rewards, const PolicySettings *settings, uint32_t round,
                           Random random)
{
    const Chain *old = is_stale(*state, rewards) ? NULL : *state;
    *state = NULL;
    if (pairs_count(history) == 0 || rewards_are_alike(history))
        return NULL;
    FitOptions options = settings_fit_options(settings, METHOD_BAYES);
    options.online = true;
    history = find_slips(history, POLICY_SLIP_GAP).rest;
    Standard standard =
        old ? old->standard : standard_of(history, choose_placement(history, &options), true);
    Sampler *sampler = sampler_new(history, standard, &options, random);
    if (old)
        chain_resume(old, sampler,
                     (uint32_t *[]){ids_locate(&history->ids[WORKERS], &old_ids[WORKERS]),
                                    ids_locate(&history->ids[JOBS], &old_ids[JOBS])});
    else
        burn_in(sampler);
    if (old && round % ADAPT_EVERY == 0) {
        sampler_sweep(sampler);
        sampler_adapt(sampler, true);
    }
    /*
     * An average explores less than one draw does. That lowers the regret of an optimal matching,
     * but a stable one then settles too soon on a wrong order of preferences.
     */
    Model *scores = draw_scores(sampler, history, settings->stable ? 1 : SWEEPS);
    Chain *chain = chain_of(sampler);
    chain->burnt_weight = old ? old->burnt_weight : pairs_total_weight(history);
    chain->fresh_weight = old ? old->fresh_weight + pairs_total_weight(rewards) : 0;
    *state = chain;
    return scores;
}

const Model *with_drawn_newcomers(const Model *scores, const Ids ids[SIDES], Random *random)
{
    Ids all[SIDES] = {ids_union(&scores->ids[WORKERS], &ids[WORKERS]),
                      ids_union(&scores->ids[JOBS], &ids[JOBS])};
    if (all[WORKERS].count == scores->ids[WORKERS].count &&
        all[JOBS].count == scores->ids[JOBS].count)
        return scores;
    Model *drawn = model_widened(scores, all);
    for (int side = 0; side < SIDES; side++) {
        const uint32_t *known = ids_locate(&all[side], &scores->ids[side]);
        for (uint32_t i = 0; i < all[side].count; i++) {
            for (size_t k = 0; known[i] == NO_ID && k <= drawn->rank; k++)
                model_row(drawn, side, i)[k] +=
                    sqrt(model_variances(drawn, side, i)[k]) * random_normal(random);
            check_cancel_at(i);
        }
    }
    return drawn;
}
