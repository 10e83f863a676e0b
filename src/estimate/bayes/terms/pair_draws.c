#include "estimate/bayes/terms/pair_draws.h"

#include "base/kernels.h"
#include "data/limits.h"
#include "estimate/bayes/terms/pair_effects.h"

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

/* The variance is the mean product of two residuals of one pair. Leaves each pair's pull in its
 * mean. */
static void learn_variance(PairDraws *pairs, const Likelihood *likelihood)
{
    Slope slope = {0};
    for (uint32_t pair = 0; pair < pairs->count; pair++) {
        double pull = 0, precision = 0, products = 0, weights = 0;
        for (uint32_t i = pairs->start[pair]; i < pairs->start[pair + 1]; i++) {
            double own = likelihood->precisions[i] *
                         (likelihood->targets[i] - likelihood->scores[i] + pairs->effects[pair]);
            products += 2 * own * pull;
            weights += 2 * likelihood->precisions[i] * precision;
            pull += own;
            precision += likelihood->precisions[i];
            check_cancel_at(i);
        }
        pairs->means[pair] = (float)pull;
        pairs->precisions[pair] = (float)precision;
        if (weights > 0)
            slope_add(&slope, sqrt(weights) / (1 + pairs->variance * precision),
                      products / sqrt(weights) / (1 + pairs->variance * precision));
    }
    pairs->variance = believed_variance(slope, &pairs->doubt);
}

void draw_pair_effects(PairDraws *pairs, Likelihood *likelihood, float *offsets, Random *random)
{
    double before = pairs->variance;
    learn_variance(pairs, likelihood);
    if (before == 0 && pairs->variance == 0) {
        zero_bytes(pairs->means, pairs->count * sizeof(float));
        return;
    }
    for (uint32_t pair = 0; pair < pairs->count; pair++) {
        double variance = pairs->variance / (1 + pairs->variance * pairs->precisions[pair]);
        pairs->means[pair] =
            (float)clamp(pairs->means[pair] * variance, -LARGEST_DRAWN, LARGEST_DRAWN);
        float step = (float)(pairs->means[pair] + sqrt(variance) * random_normal(random)) -
                     pairs->effects[pair];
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
                                 const float *effects, double size, double common_doubt)
{
    Link link = model->scale.link;
    double before = model->pair_sd * model->pair_sd;
    PairsAssembly assembly = pairs_begin(model->ids, pairs->count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        double rest = 1 / (1 + pow(model->pair_sd / size, 2) * pairs->precisions[cell.number]);
        bool has_effect = 1 - rest >= LEAST_OWN_SHARE,
             repeats = pairs->start[cell.number + 1] - pairs->start[cell.number] > 1;
        if (!has_effect && !repeats)
            continue;
        double doubt = model_formula_variance(model, cell.row, cell.column), left = 1,
               stale = staleness_of_rows(model, history, pairs, cell.number) +
                       size * size * common_doubt;
        if (repeats)
            left = left_by_own_rows(doubt,
                                    size * size / pairs->precisions[cell.number] + stale + before);
        if (!has_effect && 1 - left < LEAST_OWN_SHARE)
            continue;
        double score = clamp(model_formula(model, cell.row, cell.column) +
                                 has_effect * size * model->softening.scale * effects[cell.number],
                             -MAX_EFFECT, MAX_EFFECT);
        /* The pair's effect makes up for the ids' errors, but not for what has changed since. */
        double variance = rest * (before + rest * left * left * doubt) +
                          (1 - rest * rest) * doubt * stale / (doubt + stale + 1e-300);
        pairs_append(&assembly, cell.row, cell.column,
                     (Summary){score, 1,
                               fmin(fabs(model->scale.unit) *
                                        link_spread(link, link_mean(link, score), variance),
                                    MAX_EFFECT),
                               1});
    }
    return pairs_finish(&assembly);
}
