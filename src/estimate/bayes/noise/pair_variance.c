#include "estimate/bayes/noise/pair_variance.h"

#include "data/limits.h"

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
            effect /= likelihood->noise.precision_factor[WORKERS][rewards->id[WORKERS][at]] *
                      likelihood->noise.precision_factor[JOBS][rewards->id[JOBS][at]];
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

static double believed(Estimate found, double *belief, double *uncertainty)
{
    *belief = chance_of(found, ODDS_OF_NO_PAIR_EFFECTS);
    *uncertainty = fmin(found.error / fmax(found.value, 1e-300), 1);
    return fmin(*belief * fmax(found.value, 0), 1 / LEAST_NOISE);
}

double believed_variance(Slope slope, double *uncertainty)
{
    double belief;
    return believed(slope_estimate(slope), &belief, uncertainty);
}

/* Rows that are averages show no spread, but their noise falls with their counts. */
static bool counts_show(const PairTally *tally, Estimate *pair_variance, Estimate *dispersion)
{
    double determinant = tally->ee * tally->nn - tally->en * tally->en;
    if (!(determinant > 1e-6 * tally->ee * tally->nn))
        return false;
    double effect = (tally->nn * tally->ey - tally->en * tally->ny) / determinant,
           noise = (tally->ee * tally->ny - tally->en * tally->ey) / determinant;
    double variance_factor =
        fmax((tally->yy - effect * tally->ey - noise * tally->ny) / tally->count, 2);
    *pair_variance = (Estimate){effect, sqrt(variance_factor * tally->nn / determinant)};
    *dispersion = (Estimate){noise, sqrt(variance_factor * tally->ee / determinant)};
    return chance_of(*dispersion, ODDS_OF_NO_COUNTS) > 0.5;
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
        noise->pair_variance = believed(found, &within->belief, &noise->pair_variance_error);
}
