#include "estimate/bayes/terms/pair_effects.h"

#include "data/limits.h"

/* The prior odds against pair effects; and against weights that are counts. */
static const double SCEPTICISM = 20, COUNTS_SCEPTICISM = 1000;
/* A pair's own spread says as much of its noise as the model does, from this many rows on. */
static const double OWN_NOISE_ROWS = 20;
static const double FAR_PAIR = 25, FEWEST_WITNESSES = 8; /* in variances, and rows */

void slope_add(Slope *slope, double x, double y)
{
    *slope = (Slope){slope->xx + x * x, slope->xy + x * y, slope->xxxx + x * x * x * x,
                     slope->xxxy + x * x * x * y, slope->xxyy + x * x * y * y};
}

void add_pair_evidence(PairTally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    bool given = likelihood->noise_is_given;
    double per_dispersion = 1 / likelihood->noise.dispersion;
    for (size_t i = 0, at = batch->first; (given || rewards->rows) && i < batch->count; i++, at++) {
        if (!given && rewards->rows[at] == 1)
            continue;
        /* All in units of the observation's variance. */
        double effect = batch->slope[i] * batch->slope[i] * batch->precision[i],
               noise = given ? batch->share[i] : rewards->own_noise[at] * batch->precision[i];
        if (given)
            effect /= likelihood->noise.steadiness[WORKERS][rewards->id[WORKERS][at]] *
                      likelihood->noise.steadiness[JOBS][rewards->id[JOBS][at]];
        double root = given ? 1 : sqrt(1 - 1.0 / rewards->rows[at]);
        slope_add(&tally->beyond_noise, root * effect, root * (batch->size[i] - noise));
    }
    for (size_t i = 0; !given && rewards->weights.grain > 0 && i < batch->count; i++) {
        double effect = batch->slope[i] * batch->slope[i] * batch->precision[i],
               noise = batch->share[i] * per_dispersion, size = batch->size[i];
        tally->ee += effect * effect;
        tally->en += effect * noise;
        tally->nn += noise * noise;
        tally->ey += effect * size;
        tally->ny += noise * size;
        tally->yy += size * size;
        tally->count++;
    }
}

typedef struct {
    double value, error;
} Estimate;

/* The posterior chance that it is above 0 at all. */
static double chance_of(Estimate estimate, double odds)
{
    double z = estimate.value / estimate.error;
    return z > 0 ? 1 / (1 + odds * exp(-z * z / 2)) : 0;
}

/* Gaussian residuals give the least error; long tails show a larger one themselves. */
static Estimate slope_estimate(Slope slope)
{
    if (!(slope.xx > 0))
        return (Estimate){0, INFINITY};
    double value = slope.xy / slope.xx,
           squares = slope.xxyy - 2 * value * slope.xxxy + value * value * slope.xxxx;
    return (Estimate){value, sqrt(fmax(squares, 2 * slope.xx)) / slope.xx};
}

static double believed(Estimate found, double *belief, double *doubt)
{
    *belief = chance_of(found, SCEPTICISM);
    *doubt = fmin(found.error / fmax(found.value, 1e-300), 1);
    return fmin(*belief * fmax(found.value, 0), 1 / LEAST_NOISE);
}

double believed_variance(Slope slope, double *doubt)
{
    double belief;
    return believed(slope_estimate(slope), &belief, doubt);
}

/* Rows that are averages show no spread, but their noise falls with their counts. */
static bool counts_show(const PairTally *tally, Estimate *pair_variance, Estimate *dispersion)
{
    double determinant = tally->ee * tally->nn - tally->en * tally->en;
    if (!(determinant > 1e-6 * tally->ee * tally->nn))
        return false;
    double effect = (tally->nn * tally->ey - tally->en * tally->ny) / determinant,
           noise = (tally->ee * tally->ny - tally->en * tally->ey) / determinant;
    double scatter = fmax((tally->yy - effect * tally->ey - noise * tally->ny) / tally->count, 2);
    *pair_variance = (Estimate){effect, sqrt(scatter * tally->nn / determinant)};
    *dispersion = (Estimate){noise, sqrt(scatter * tally->ee / determinant)};
    return chance_of(*dispersion, COUNTS_SCEPTICISM) > 0.5;
}

void learn_pair_variance(Likelihood *likelihood, const PairTally *tally, WithinPairs *within)
{
    Noise *noise = &likelihood->noise;
    const Weights *weights = &likelihood->rewards.weights;
    Estimate found = slope_estimate(tally->beyond_noise), by_counts, dispersion;
    noise->weights_count = weights->tallies || weights->rates;
    if (!noise->weights_count && counts_show(tally, &by_counts, &dispersion)) {
        noise->weights_count = true;
        found = by_counts;
        *within =
            (WithinPairs){dispersion.value, 2 * pow(dispersion.value / dispersion.error, 2), 0};
    }
    if (likelihood->pair_effects)
        noise->pair_variance = believed(found, &within->belief, &noise->pair_doubt);
}

bool own_score_of(const Model *model, uint32_t worker, uint32_t job, Summary pair, OwnScore *own)
{
    Link link = model->scale.link;
    double formula = link_mean(link, model_formula(model, worker, job)),
           slope = link_slope(link, formula), before = model_pair_variance(model, worker, job),
           scatter = model->scattered_pairs ? 1 : model_scatter(model, worker, job);
    double noise = scatter * reward_variance(model, formula) * model->unit_weight / pair.weight,
           effect = before * slope * slope;
    /* Pair effects have a long tail: rows that agree on a far reward are believed. */
    double gap = scale_mean(model->scale, pair.mean) - formula, rows = rows_of(pair);
    if (rows >= FEWEST_WITNESSES && model->method == METHOD_BAYES)
        effect +=
            fmax(gap * gap * (1 - 1 / rows) -
                     FAR_PAIR * (fmax(noise, pair.spread / pair.weight / (rows - 1) /
                                                 model->scale.unit / model->scale.unit) +
                                 effect) -
                     pow(link_spread(link, formula, model_formula_variance(model, worker, job)), 2),
                 0);
    double share = model->method == METHOD_NAIVE || noise == 0 ? 1 : effect / (effect + noise);
    double unseen = rows > 1 || share >= LEAST_OWN_SHARE
                        ? link_spread(link, formula, model_formula_variance(model, worker, job))
                        : 0,
           left = rows > 1 && noise > 0 ? left_by_own_rows(unseen * unseen, noise + effect) : 1;
    if (!(share >= LEAST_OWN_SHARE)) {
        *own = (OwnScore){
            model_formula(model, worker, job), 0,
            fmin(fabs(model->scale.unit) * hypot(left * unseen, sqrt(effect)), MAX_EFFECT)};
        return left < 1 - LEAST_OWN_SHARE;
    }
    /* A mean on a limit leaves the estimate short of it. */
    double mean = scale_mean(model->scale, pair.mean);
    mean = link == LINK_IDENTITY ? mean : clamp(mean, 0, FAMILIES[model->family]->ceiling);
    double estimate = mean + (1 - share) * (formula - mean), repeats = rows_of(pair) - 1;
    double shown = pair.spread / pair.weight / model->scale.unit / model->scale.unit,
           usual = scatter * reward_variance(model, estimate) * model->unit_weight / pair.weight;
    double variance =
        noise == 0 ? 0 : share * (shown + OWN_NOISE_ROWS * usual) / (repeats + OWN_NOISE_ROWS);
    double inherited = (1 - share) * left * unseen;
    *own = (OwnScore){link_score(link, estimate),
                      fmin(variance / pow(link_slope(link, estimate) + 1e-100, 2),
                           fmax(before, effect / (slope * slope + 1e-100))),
                      fmin(fabs(model->scale.unit) * hypot(sqrt(variance), inherited), MAX_EFFECT)};
    return true;
}

const Pairs *own_scores_of(const Model *model, const Pairs *history, Random *random, double doubt)
{
    Weights weights = weights_of(history);
    PairsAssembly assembly = pairs_begin(model->ids, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        OwnScore own;
        if (!own_score_of(model, cell.row, cell.column,
                          as_observations(&weights, pairs_summary(history, cell.number)), &own))
            continue;
        if (random)
            own.score += sqrt(doubt * own.variance) * random_normal(random);
        pairs_append(&assembly, cell.row, cell.column,
                     (Summary){own.score, 1, random ? 0 : own.std_error, 1});
    }
    return pairs_finish(&assembly);
}
