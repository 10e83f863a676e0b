#include "estimate/bayes/reward_scale.h"

#include "data/limits.h"
#include "estimate/bayes/pair_effects.h"
#include "estimate/bayes/spreads.h"
#include "estimate/bayes/totals.h"

static const double MOST_SCATTER = 1e4;

/* Of one reward of weight 1, in standard units. */
static double reported_dispersion(const NoiseAverage *average, Noise believed,
                                  const Likelihood *likelihood)
{
    /* Spreads far below the residuals' noise come from rows that are averages. */
    if (spreads_are_ample(likelihood) && average->spread > average->dispersion / 2)
        return average->spread;
    return likelihood->family->learns_dispersion
               ? believed.dispersion * average->tail_factor * likelihood->weighting.whole
               : 1;
}

/* Under a link, noise_sd is the root of the variance's average over the pairs. */
static void describe_rewards(Model *model, const Likelihood *likelihood, VarianceShape shape,
                             double dispersion)
{
    const Pairs *history = likelihood->history;
    double unit = likelihood->standard.unit, count = pairs_count(history), variance = 0, zeros = 0,
           exposure = 0;
    bool whole = true;
    for (Cell cell = {0}; model->link != LINK_IDENTITY && next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        variance +=
            shape_variance(
                shape, link_mean(model->link, model_formula(model, cell.row, cell.column)) / unit) /
            count;
        zeros += pair.mean == 0;
        exposure += pair.mean * counted_weight(&likelihood->weighting, pair.weight) / count;
        whole = whole && has_whole_total(pair);
    }
    model->noise_sd = unit * sqrt(dispersion * (model->link == LINK_IDENTITY ? 1 : variance));
    if (model->link != LINK_LOG)
        return;
    model->shape.linear = fmin(dispersion * shape.linear * unit, MAX_EFFECT);
    model->shape.quadratic =
        fmin(dispersion * shape.quadratic / (1 + model->pair_sd * model->pair_sd), MAX_WEIGHT);
    model->shape.whole = whole;
    /* Where pairs have many rewards, their means hide the zeros; a count can always be one. */
    if (zeros > 0 || whole)
        model->shape.zero_rate = fmin(-log(zeros / (count + 1)) / exposure, 1e300);
}

/* Sets a side's scatter to what the zeros' floor adds, and returns what it adds overall. */
static double scatter_by_zeros(Model *model, const Likelihood *likelihood, const Noise *noise,
                               int side)
{
    uint32_t count = model->ids[side].count;
    double *scatter = NEW_ZEROED(double, count), *plain = NEW_ZEROED(double, count), raised_sum = 0,
           plain_sum = 0;
    for (Cell cell = {0}; next_cell(&likelihood->history->pattern, &cell);) {
        double mean = link_mean(LINK_LOG, model_formula(model, cell.row, cell.column)) /
                      likelihood->standard.unit;
        double raised =
            mean * variance_per_slope(noise, LINK_LOG, mean,
                                      zeros_floor(&likelihood->zeros, cell.row, cell.column));
        double before =
            shape_variance(noise->shape, mean) * model_scatter(model, cell.row, cell.column);
        scatter[side == WORKERS ? cell.row : cell.column] += raised;
        plain[side == WORKERS ? cell.row : cell.column] += before;
        raised_sum += raised;
        plain_sum += before;
    }
    double overall = plain_sum > 0 ? raised_sum / plain_sum : 1;
    for (uint32_t i = 0; i < count; i++) {
        scatter[i] = plain[i] > 0
                         ? clamp(scatter[i] / plain[i] / overall, 1 / MOST_SCATTER, MOST_SCATTER)
                         : 1;
        check_cancel_at(i);
    }
    model->shape.scatter[side] = numbers_doubles(scatter);
    return overall;
}

void finish_fit(InnerFit fit, const Likelihood *likelihood, const FitOptions *options)
{
    Model *model = fit.model;
    VarianceShape shape = likelihood->family->shape;
    if (likelihood->family->learns_shape)
        shape = (VarianceShape){0, 1 - fit.noise.quadratic, fit.noise.quadratic};
    /* The ratio's geometric mean is near 0 unless the data show otherwise; error bars take the
     * wider one. */
    Noise typical = {.dispersion = fit.noise.dispersion,
                     .ratio = exp(fit.noise.log_ratio),
                     .shape = shape},
          wide = typical;
    wide.ratio = fit.noise.pair_variance / fit.noise.dispersion;
    wide = believed_noise(likelihood, wide, likelihood->weighting.often_reached);
    restore_units(model, &likelihood->standard.inner);
    model->link = likelihood->family->link;
    model->pair_sd = sqrt(wide.ratio * wide.dispersion) * likelihood->standard.inner.scale;
    if (typical.ratio > 0)
        model->pair_doubt = sqrt(
            clamp(fit.noise.squared_log_ratio - fit.noise.log_ratio * fit.noise.log_ratio, 0, 100));
    if (options->effects && likelihood->rules.linked)
        match_draws_totals(model, likelihood);
    double dispersion = reported_dispersion(&fit.noise, wide, likelihood);
    if (likelihood->zeros.lump[WORKERS]) {
        dispersion *= scatter_by_zeros(model, likelihood, &typical, WORKERS);
        scatter_by_zeros(model, likelihood, &typical, JOBS);
    }
    if (options->effects)
        match_reward_totals(model, likelihood, typical.ratio);
    describe_rewards(model, likelihood, shape, dispersion);
    if (options->noise_sd != NOT_SET)
        model->noise_sd = options->noise_sd;
    if (options->noise_sd == 0 && options->pair_effects)
        typical = (Noise){.ratio = 1e100, .shape = shape};
    set_own_scores(model, likelihood, typical);
}
