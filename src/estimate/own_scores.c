#include "estimate/own_scores.h"

#include "data/limits.h"
#include "estimate/family/family.h"
#include "estimate/weights.h"

/* A pair whose own rewards count for less is not listed. */
static const double LEAST_OWN_SHARE = 0.08;
/* A pair's own spread says as much of its noise as the model does, from this many rows on. */
static const double OWN_NOISE_ROWS = 20;
/* Pair effects have a long tail: so many rows that agree on a reward so many variances away are
 * believed. */
static const double FEWEST_WITNESSES = 8, FAR_PAIR = 25;

PairEvidence evidence_of_pair(const Model *model, uint32_t worker, uint32_t job, Summary pair)
{
    double variance_factor =
               model->pairs_vary_by_id ? 1 : model_variance_factor(model, worker, job),
           unit = model->scale.unit;
    return (PairEvidence){scale_mean(model->scale, pair.mean), rows_of(pair),
                          pair.weight / model->unit_weight / variance_factor,
                          pair.spread / pair.weight / unit / unit, 0};
}

/*
 * The formula's uncertainty is kept factor by factor, which overstates it for a pair that is seen
 * more often than its ids' others. This is the share of that error which the pair's own rows leave,
 * if they show the formula with this much noise. Both are variances.
 */
static double left_by_own_rows(double uncertainty, double noise)
{
    return 1 / sqrt(hypot(1, uncertainty / noise));
}

bool own_score_of(const Model *model, uint32_t worker, uint32_t job, PairEvidence pair,
                  OwnScore *own)
{
    Link link = model->scale.link;
    double formula = link_mean(link, model_formula(model, worker, job)),
           slope = link_slope(link, formula), before = model_pair_variance(model, worker, job),
           stale = pair.stale * slope * slope;
    double noise = reward_variance(model, formula) / pair.weight + stale,
           effect = before * slope * slope;
    if (pair.rows < 2 && model->method != METHOD_NAIVE &&
        effect < LEAST_OWN_SHARE * (effect + noise))
        return false;
    double unseen = link_spread(link, formula, model_formula_variance(model, worker, job)),
           gap = pair.mean - formula;
    if (pair.rows >= FEWEST_WITNESSES && model->method == METHOD_BAYES)
        effect += fmax(gap * gap * (1 - 1 / pair.rows) -
                           FAR_PAIR * (fmax(noise, pair.shown / (pair.rows - 1)) + effect) -
                           unseen * unseen,
                       0);
    double share = model->method == METHOD_NAIVE || noise == 0 ? 1 : effect / (effect + noise),
           left =
               pair.rows > 1 && noise > 0 ? left_by_own_rows(unseen * unseen, noise + effect) : 1;
    if (!(share >= LEAST_OWN_SHARE)) {
        *own = (OwnScore){
            model_formula(model, worker, job), 0,
            fmin(fabs(model->scale.unit) * hypot(left * unseen, sqrt(effect)), MAX_EFFECT)};
        return left < 1 - LEAST_OWN_SHARE;
    }
    /* A mean on a limit leaves the estimate short of it. */
    double mean = link == LINK_IDENTITY ? pair.mean
                                        : clamp(pair.mean, 0, FAMILIES[model->family]->ceiling),
           estimate = mean + (1 - share) * (formula - mean),
           usual = reward_variance(model, estimate) / pair.weight;
    double variance = noise == 0 ? 0
                                 : share * (stale + (pair.shown + OWN_NOISE_ROWS * usual) /
                                                        (pair.rows - 1 + OWN_NOISE_ROWS)),
           inherited = (1 - share) * left * unseen;
    *own = (OwnScore){link_score(link, estimate),
                      fmin(variance / pow(link_slope(link, estimate) + 1e-100, 2),
                           fmax(before, effect / (slope * slope + 1e-100))),
                      fmin(fabs(model->scale.unit) * hypot(sqrt(variance), inherited), MAX_EFFECT)};
    return true;
}

const Pairs *own_scores_of(const Model *model, const Pairs *history, Random *random,
                           double uncertainty)
{
    Weights weights = weights_of(history);
    PairsAssembly assembly = pairs_begin(model->ids, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        OwnScore own;
        if (!own_score_of(
                model, cell.row, cell.column,
                evidence_of_pair(model, cell.row, cell.column,
                                 as_observations(&weights, pairs_summary(history, cell.number))),
                &own))
            continue;
        if (random)
            own.score += sqrt(uncertainty * own.variance) * random_normal(random);
        pairs_append(&assembly, cell.row, cell.column,
                     (Summary){own.score, 1, random ? 0 : own.std_error, 1});
    }
    return pairs_finish(&assembly);
}
