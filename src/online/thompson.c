#include "online/thompson.h"

#include "data/model_union.h"
#include "estimate/observations.h"
#include "estimate/own_scores.h"
#include "estimate/prepare/choice.h"
#include "estimate/prepare/outliers.h"
#include "online/second_look.h"

enum { DRAWS = 4, ADAPT_EVERY = 16, QUIRK_FACTORS = 4 };
/* The family is chosen and the chain burnt in again once this share of the history is new. */
static const double STALE_SHARE = 0.5;
/* Exploring each pair is dear, so it waits until pair effects are sure. */
static const double MOST_PAIR_ERROR = 0.33;
/* Wider than a fit's: the first big win of a risky job would look like an outlier, and not be
 * retried.
 */
static const double POLICY_OUTLIER_GAP = 300;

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

const Model *thompson_step(const Checkpoint **state, const Ids old_ids[SIDES], const Pairs *history,
                           const Pairs *rewards, const PolicySettings *settings, uint32_t round,
                           Random random)
{
    /*
     * An average explores less than one draw does. That lowers the regret of an optimal matching,
     * but a stable one then settles too soon on a wrong order of preferences.
     */
    Resumption chain = {
        .checkpoint = *state && checkpoint_admits(*state, rewards, STALE_SHARE) ? *state : NULL,
        .ids = old_ids,
        .fresh_weight = pairs_total_weight(rewards),
        .adapts = round % ADAPT_EVERY == 0,
        .draws = settings->stable ? 1 : DRAWS,
        .spare_factors = QUIRK_FACTORS,
        .random = random};
    *state = NULL;
    if (pairs_count(history) == 0 || rewards_are_alike(history))
        return NULL;
    FitOptions options = settings_fit_options(settings, METHOD_BAYES);
    options.online = true;
    history = find_outliers(history, POLICY_OUTLIER_GAP).rest;
    if (!chain.checkpoint)
        chain.scaled_family = choose_family(history, &options);
    Model *scores = draw_bayes(history, &options, &chain);
    *state = chain.checkpoint;
    /* A rate has no long tail to hide. */
    if (scores->scale.link != LINK_LOGIT)
        grant_second_looks(scores, history, checkpoint_unit(*state), &chain.random);
    if (scores->pair_sd > 0 && scores->pair_variance_error < MOST_PAIR_ERROR) {
        model_set_own_pairs(scores,
                            own_scores_of(scores, history, &chain.random, 1.0 / chain.draws));
        add_quirk_factors(scores, scores->pair_sd * scores->pair_sd / chain.draws, &chain.random);
    }
    model_finish(scores);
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
