#include "estimate/bayes/summary/summary.h"

#include "estimate/bayes/noise/plateau.h"
#include "estimate/bayes/summary/kept_terms.h"
#include "estimate/bayes/summary/reward_shape.h"
#include "estimate/bayes/terms/hyperparameters.h"
#include "estimate/family/marginal.h"
#include "estimate/observations.h"
#include "estimate/own_scores.h"

static double mean_effect(const Posterior *posterior, int side, size_t draw)
{
    Floats rows = drawn_rows(posterior, side, draw);
    double sum = 0, ids = posterior->sampler->sides[side].count;
    for (size_t i = 0; i < posterior->sampler->sides[side].count; i++)
        sum += rows.values[i * rows.stride];
    return sum / ids;
}

/* The side with fewer ids takes the uncertainty that all pairs share. */
static bool holds_common_variance(const Model *model, int side)
{
    return side == (model->ids[JOBS].count < model->ids[WORKERS].count ? JOBS : WORKERS);
}

/* A draw's rows as outputs, less the model's. */
static Matrix deviations_of(const Model *model, const Alignment *alignment, int side, size_t draw)
{
    const Posterior *posterior = alignment->posterior;
    Floats rows = drawn_rows(posterior, side, draw);
    rows.rows = posterior->sampler->sides[side].count;
    Matrix deviations = floats_multiply(rows, alignment->projections[side][draw]);
    double level = holds_common_variance(model, side)
                       ? model->mean - mean_effect(posterior, !side, draw)
                       : mean_effect(posterior, side, draw);
    for (uint32_t i = 0; i < deviations.rows; i++) {
        for (size_t k = 0; k <= alignment->rank; k++)
            matrix_row(deviations, i)[k] -= model_row(model, side, i)[k] + (k == 0 ? level : 0);
        check_cancel_at(i);
    }
    return deviations;
}

static void set_side_variances(Model *model, const Alignment *alignment, int side)
{
    uint32_t draws = alignment->posterior->whole_draws,
             count = alignment->posterior->sampler->sides[side].count;
    size_t rank = alignment->rank;
    /* The draws are few, and their mean is not the truth's. */
    double share = (1 + 2.0 / alignment->posterior->draws) / draws;
    for (size_t draw = 0; draw < draws; draw++) {
        Matrix deviations = deviations_of(model, alignment, side, draw);
        for (uint32_t i = 0; i < count; i++)
            for (size_t k = 0; k <= rank; k++)
                model_variances(model, side, i)[k] += share * pow(matrix_row(deviations, i)[k], 2);
        release(deviations.values);
    }
}

/* Adds the mean variance of each factor that contexts give the side. */
static void add_context_variances(const Alignment *alignment, int side, double *variances)
{
    const Posterior *posterior = alignment->posterior;
    size_t ids = posterior->sampler->sides[side].count, rows = posterior->sides[side].rows - ids;
    double draws = posterior->whole_draws;
    Matrix means = matrix_new(rows, alignment->rank + 1);
    for (size_t draw = 0; rows > 0 && draw < posterior->whole_draws; draw++) {
        Floats drawn = drawn_rows(posterior, side, draw);
        Matrix outputs = floats_multiply(
            (Floats){drawn.values + ids * drawn.stride, rows, drawn.columns, drawn.stride},
            alignment->of_contexts[side][draw]);
        for (size_t i = 0; i < rows; i++)
            for (size_t k = 1; k <= alignment->rank; k++) {
                matrix_row(means, i)[k] += matrix_row(outputs, i)[k] / draws;
                variances[k] += pow(matrix_row(outputs, i)[k], 2) / draws / (double)ids;
            }
        release(outputs.values);
    }
    for (size_t i = 0; i < rows; i++)
        for (size_t k = 1; k <= alignment->rank; k++)
            variances[k] = fmax(variances[k] - pow(matrix_row(means, i)[k], 2) / (double)ids, 0);
}

/*
 * Both sides' draws show the uncertainty about a factor's size, which is to count once. And the
 * model's formula has the product of two variances, which for a faint factor is spurious.
 */
static void set_shares(const Model *model, Alignment *alignment)
{
    double variances[SIDES][MOST_WIDTH] = {{0}};
    for (int side = 0; side < SIDES; side++) {
        add_context_variances(alignment, side, variances[side]);
        alignment->shares[side][0] = alignment->shares[side][alignment->rank + 1] = 1;
    }
    for (size_t k = 1; k <= alignment->rank; k++) {
        for (int side = 0; side < SIDES; side++) {
            double all = variances[side][k] +
                         mean_of(model->variances[side] + k,
                                 alignment->posterior->sampler->sides[side].count, model->rank + 1),
                   twice = holds_common_variance(model, side)
                               ? 0
                               : alignment->core_variances[side][k - 1];
            variances[side][k] =
                all * (alignment->shares[side][k] = fmax(1 - twice / (all + 1e-300), 0));
        }
        double left = variances[WORKERS][k], right = variances[JOBS][k];
        for (int side = 0; side < SIDES; side++)
            alignment->shares[side][k] *=
                2 / (1 + sqrt(1 + 4 * left * right /
                                      ((left + right) * alignment->values[k - 1] + 1e-300)));
    }
}

static void set_variances_of(Model *model, Alignment *alignment)
{
    for (int side = 0; side < SIDES; side++)
        set_side_variances(model, alignment, side);
    set_shares(model, alignment);
    model->stray_variance = alignment->stray_variance;
    model->factor_error = alignment->factor_error;
    for (int side = 0; side < SIDES; side++) {
        for (uint32_t i = 0; i < alignment->posterior->sampler->sides[side].count; i++) {
            double *variances = model_variances(model, side, i);
            variances[0] += model->stray_variance / 2;
            for (size_t k = 1; k <= alignment->rank; k++)
                variances[k] *= alignment->shares[side][k];
            check_cancel_at(i);
        }
    }
}

/* Ids that columns describe err together, which only the draws themselves can show. */
static const StoredDraws *stored_draws_of(const Model *model, const Alignment *alignment, int side)
{
    size_t count = model->ids[side].count, outputs = alignment->rank + 2;
    StoredDraws *stored_draws = NEW(StoredDraws, count * outputs);
    Scope scope = scope_open();
    float *all = NEW(float, count *outputs *STORED_DRAWS);
    for (size_t at = 0; at < STORED_DRAWS; at++) {
        Matrix deviations = deviations_of(model, alignment, side,
                                          at * alignment->posterior->whole_draws / STORED_DRAWS);
        for (size_t cell = 0; cell < count * outputs; cell++)
            all[cell * STORED_DRAWS + at] = (float)deviations.values[cell];
        release(deviations.values);
    }
    for (size_t cell = 0; cell < count * outputs; cell++) {
        double deviations[STORED_DRAWS], variance = 0;
        size_t k = cell % outputs;
        for (size_t at = 0; at < STORED_DRAWS; at++)
            variance += pow(deviations[at] = all[cell * STORED_DRAWS + at], 2) / STORED_DRAWS;
        if (k + 1 < outputs)
            variance = model_variances(model, side, (uint32_t)(cell / outputs))[k] -
                       (k == 0 ? model->stray_variance / 2 : 0);
        stored_draws[cell] = store_draws(deviations, variance);
        check_cancel_at(cell);
    }
    scope_close(scope);
    return stored_draws;
}

static void set_values(Model *model, const Alignment *alignment)
{
    const Posterior *posterior = alignment->posterior;
    for (int side = 0; side < SIDES; side++) {
        uint32_t count = posterior->sampler->sides[side].count;
        double average =
            posterior->sampler->effects ? mean_of(posterior->sides[side].effects, count, 1) : 0;
        model->mean += average;
        write_balanced(
            matrix_rows(matrix_columns(model_table(model, side), 1, alignment->rank), 0, count),
            alignment->bases[side], alignment->values);
        for (uint32_t i = 0; posterior->sampler->effects && i < count; i++)
            model_row(model, side, i)[0] = posterior->sides[side].effects[i] - average;
    }
}

/* Where ids cannot be told apart, each gets the one row that they shared. */
static void share_row(Model *model, int side, uint32_t count)
{
    for (uint32_t i = count; i < model->ids[side].count; i++) {
        memcpy(model_row(model, side, i), model_row(model, side, 0),
               (model->rank + 1) * sizeof(double));
        memcpy(model_variances(model, side, i), model_variances(model, side, 0),
               (model->rank + 1) * sizeof(double));
        check_cancel_at(i);
    }
}

/* A pair's variance factor has the mean 1 over the rows, and the noise takes the rest. */
static void set_variance_factors(Model *model, const Posterior *posterior, Noise *noise)
{
    const Rewards *rewards = &posterior->sampler->likelihood.rewards;
    double means[SIDES] = {0, 0}, product = 0, all = 0;
    for (uint32_t i = 0; i < rewards->count; i++) {
        double worker = posterior->sides[WORKERS].variance_factors[rewards->id[WORKERS][i]],
               job = posterior->sides[JOBS].variance_factors[rewards->id[JOBS][i]];
        double rows = rewards->rows ? rewards->rows[i] : 1;
        all += rows;
        means[WORKERS] += rows * worker;
        product += rows * worker * job;
        check_cancel_at(i);
    }
    means[JOBS] = product / means[WORKERS];
    means[WORKERS] /= all;
    product /= all;
    for (int side = 0; side < SIDES; side++) {
        double *variance_factors = NEW(double, model->ids[side].count);
        for (uint32_t i = 0; i < model->ids[side].count; i++)
            variance_factors[i] = (float)(posterior->sides[side].variance_factors[i] / means[side]);
        model->shape.variance_factor[side] =
            numbers_narrow(variance_factors, model->ids[side].count);
    }
    *(posterior->sampler->likelihood.noise_is_given ? &noise->pair_variance : &noise->dispersion) *=
        product;
}

void restore_rewards(Model *model, const Likelihood *likelihood, const Noise *noise)
{
    const Standardisation *standard = &likelihood->standard;
    const Weights *weights = &likelihood->rewards.weights;
    restore_units(model,
                  &(Units){.centre = standard->centre, .scale = standard->size, .mean_weight = 1});
    model->family = standard->scaled_family.family;
    model->scale = standard->scaled_family.scale;
    model->pair_sd = sqrt(noise->pair_variance) * standard->size;
    model->pairs_vary_by_id = likelihood->noise_is_given;
    model->pair_variance_error = noise->pair_variance_error;
    model->unit_weight = likelihood->noise_is_given        ? 1
                         : likelihood->noise.weights_count ? weights->grain
                                                           : weights->row;
    double dispersion = noise->dispersion * weights->mean / model->unit_weight;
    model->noise_sd =
        likelihood->noise_is_given ? likelihood->given_sd : sqrt(dispersion) * fabs(standard->span);
    model->shape.linear =
        dispersion * noise->variance.linear * (standard->span / model->scale.unit);
    model->shape.quadratic = model->scale.link == LINK_LOGIT
                                 ? -model->shape.linear
                                 : dispersion * noise->variance.quadratic;
}

Model *summarise(const Posterior *posterior, const Pairs *history, double variance)
{
    const Sampler *sampler = posterior->sampler;
    const Likelihood *likelihood = &sampler->likelihood;
    report_progress("averaging the draws", 0, 0);
    Alignment alignment = align(posterior, variance);
    uint32_t spare = likelihood->family->link == LINK_IDENTITY ? 0 : SIDES;
    Model *model = model_new(history->ids, (uint32_t)alignment.rank + spare);
    model->spare = spare;
    set_values(model, &alignment);
    set_variances_of(model, &alignment);
    for (int side = 0; side < SIDES; side++) {
        share_row(model, side, sampler->sides[side].count);
        if (sampler->learners.attributes[side])
            model->stored_draws[side] = stored_draws_of(model, &alignment, side);
    }
    Noise noise = posterior->noise;
    set_variance_factors(model, posterior, &noise);
    restore_rewards(model, likelihood, &noise);
    model->context_variance =
        likelihood->family->link == LINK_IDENTITY ? 0 : posterior->context_variance;
    /* The marginal means need its luck, and then scale the rest. */
    if (sampler->timeline)
        model->past = past_of(posterior, history->log->clock, 1);
    if (sampler->effects)
        marginalise(model);
    double size = likelihood->standard.size * model->marginal.scale, units[MOST_WIDTH + 1];
    for (size_t k = 0; k < alignment.rank + 2; k++)
        units[k] = k == 0 || k > alignment.rank ? size : sqrt(size);
    model->stored_draw_unit = likelihood->standard.size;
    for (int side = 0; side < SIDES; side++)
        if (sampler->learners.attributes[side])
            model->description[side] = describe_side(model, &alignment, side, units);
    if (contexts_in(history) && sampler->effects && alignment.rank <= MOST_RANK_WITH_COLUMNS)
        model->contexts = describe_contexts(model, &alignment, contexts_in(history), units);
    if (sampler->timeline)
        model->past = past_of(posterior, history->log->clock, model->marginal.scale);
    if (sampler->pairs)
        model_set_own_pairs(model, own_scores_of_log(model, history, posterior));
    else if (likelihood->pair_effects &&
             (model->pair_sd > 0 || model->noise_sd == 0 || likelihood->rewards.rows))
        model_set_own_pairs(model, own_scores_of(model, history, NULL, 0));
    set_plateau(model, likelihood);
    describe_rewards(model, observations_in(history), likelihood);
    return model;
}
