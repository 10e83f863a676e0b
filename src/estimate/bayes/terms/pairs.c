#include "estimate/bayes/terms/pairs.h"

#include "base/kernels.h"
#include "data/limits.h"
#include "estimate/bayes/noise/pair_variance.h"
#include "estimate/own_scores.h"

PairDraws *pair_draws_new(const Pairs *history, const Rewards *rewards)
{
    uint32_t count = pairs_count(history), next = 0;
    if (count >= rewards->count)
        return NULL;
    PairDraws pairs = {count,
                       NEW(uint32_t, (size_t)count + 1),
                       NEW_ZEROED(float, count),
                       NEW_ZEROED(float, count),
                       NEW_ZEROED(float, count),
                       0,
                       1};
    for (uint32_t i = 0; i < rewards->count; i++) {
        if (i == 0 || rewards->id[WORKERS][i] != rewards->id[WORKERS][i - 1] ||
            rewards->id[JOBS][i] != rewards->id[JOBS][i - 1])
            pairs.start[next++] = i;
        check_cancel_at(i);
    }
    pairs.start[count] = rewards->count;
    return CLONE(PairDraws, &pairs, 1);
}

/* The variance is the mean product of two residuals of one pair. */
static void learn_variance(PairDraws *pairs, const Likelihood *likelihood)
{
    Slope slope = {0};
    for (uint32_t pair = 0; pair < pairs->count; pair++) {
        double gradient = 0, precision = 0, products = 0, weights = 0;
        for (uint32_t i = pairs->start[pair]; i < pairs->start[pair + 1]; i++) {
            double own = likelihood->precisions[i] *
                         (likelihood->targets[i] - likelihood->scores[i] + pairs->effects[pair]);
            products += 2 * own * gradient;
            weights += 2 * likelihood->precisions[i] * precision;
            gradient += own;
            precision += likelihood->precisions[i];
            check_cancel_at(i);
        }
        pairs->residuals[pair] = (float)clamp(gradient / precision, -LARGEST_DRAWN, LARGEST_DRAWN);
        pairs->precisions[pair] = (float)precision;
        if (weights > 0)
            slope_add(&slope, sqrt(weights) / (1 + pairs->variance * precision),
                      products / sqrt(weights) / (1 + pairs->variance * precision));
    }
    pairs->variance = believed_variance(slope, &pairs->uncertainty);
}

void draw_pair_effects(PairDraws *pairs, Likelihood *likelihood, float *offsets, Random *random)
{
    double before = pairs->variance;
    learn_variance(pairs, likelihood);
    if (before == 0 && pairs->variance == 0)
        return;
    for (uint32_t pair = 0; pair < pairs->count; pair++) {
        double variance = pairs->variance / (1 + pairs->variance * pairs->precisions[pair]);
        double mean = pairs->residuals[pair] * pairs->precisions[pair] * variance;
        float step = (float)(mean + sqrt(variance) * random_normal(random)) - pairs->effects[pair];
        pairs->effects[pair] += step;
        for (uint32_t i = pairs->start[pair]; i < pairs->start[pair + 1]; i++) {
            offsets[i] += step;
            likelihood->scores[i] += step;
            check_cancel_at(i);
        }
    }
}

/* The variance by which the pair's score has drifted since its rows. */
static double staleness_of_rows(const Model *model, const Pairs *history, const PairDraws *pairs,
                                uint32_t pair)
{
    double staleness = 0;
    uint32_t first = pairs->start[pair], end = pairs->start[pair + 1];
    for (uint32_t i = first; model->past.half_life > 0 && i < end; i++) {
        staleness +=
            staleness_at(&model->past, numbers_at(&history->log->times, i)) / (end - first);
        check_cancel_at(i);
    }
    return staleness;
}

const Pairs *own_scores_of_draws(const Model *model, const Pairs *history, const PairDraws *pairs,
                                 const float *residuals, double size, double common_variance)
{
    Link link = model->scale.link;
    PairsAssembly assembly = pairs_begin(model->ids, pairs->count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        double score = model_formula(model, cell.row, cell.column),
               formula = link_mean(link, score),
               noise = pow(size * link_slope(link, formula), 2) / pairs->precisions[cell.number],
               rows = pairs->start[cell.number + 1] - pairs->start[cell.number];
        PairEvidence pair = {
            link_mean(link, score + size * model->marginal.scale * residuals[cell.number]), rows,
            reward_variance(model, formula) / noise, noise * (rows - 1),
            staleness_of_rows(model, history, pairs, cell.number) + size * size * common_variance};
        OwnScore own;
        if (pair.weight > 0 && own_score_of(model, cell.row, cell.column, pair, &own))
            pairs_append(&assembly, cell.row, cell.column,
                         (Summary){clamp(own.score, -MAX_EFFECT, MAX_EFFECT), 1, own.std_error, 1});
    }
    return pairs_finish(&assembly);
}
