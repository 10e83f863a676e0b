/* The ratio moves by Metropolis steps, with the dispersion integrated out and drawn afterwards. */
#include "estimate/bayes/noise.h"

enum { METROPOLIS_STEPS = 16, BISECTIONS = 18, KURTOSIS_BORROWED = 30 };
static const double STEP_SIZES[] = {0.03, 0.2, 1, 4};
static const double LEAST_RATIO = 1e-40, MOST_RATIO = 1e14, LEAST_DISPERSION = 1e-12,
                    MOST_DISPERSION = 1e40;
/* The prior of log(ratio) rises as this power up to the knee, and then falls as the next. */
static const double RISE = 0.4, KNEE = 0.3, FALL = 0.6;
/* Spreads must outvote this many repeats that say that there is no pair effect. */
static const double SCEPTICAL_REPEATS = 3, MOST_REPEATS = 1e6;
/* Without pair effects the residuals hold more than the noise, and the spreads only advise. */
static const double ADVISORY_REPEATS = 50;
/* Rows that are themselves averages hide most of the spread. The odds of that, and how much. */
static const double LOG_ODDS_OF_AVERAGES = -6, HIDDEN_BY_AVERAGES = 4;
static const VariancePrior PLAUSIBLE_NOISE = {4, 0.025};
/*
 * Pair effects that the data merely allow would take variance from weak factors, so the sampler
 * waits for this log-likelihood. A policy pays for each doubt with exploring, and waits longer.
 */
static const double SOME_EVIDENCE = 4, CLEAR_EVIDENCE = 8;
static const double MOST_SHAPE_STEP = 0.7, SHAPE_REACH = 12;

static double kurtosis_of(ResidualBin bin)
{
    return bin.sizes > 0 ? fmax(bin.count * bin.squared_sizes / bin.sizes / bin.sizes, 3) : 3;
}

static ResidualBin all_bins(const Tally *tally)
{
    ResidualBin all = {0};
    for (const ResidualBin *bin = tally->bins; bin < tally->bins + INFORMATION_BINS; bin++) {
        all.count += bin->count;
        all.information += bin->information;
        all.squares += bin->squares;
        all.sizes += bin->sizes;
        all.squared_sizes += bin->squared_sizes;
    }
    return all;
}

double tally_kurtosis(const Tally *tally)
{
    return kurtosis_of(all_bins(tally));
}

double tally_share_kept(const Tally *tally)
{
    return tally->undiscounted_sizes > 0 ? all_bins(tally).sizes / tally->undiscounted_sizes : 1;
}

/* The posterior of the ratio. */
typedef struct {
    ResidualBin
        bins[INFORMATION_BINS]; /* those in use, as Gaussian evidence; with mean information */
    int bin_count;
    double count, knee;
    const NoiseRules *rules;
    VariancePrior priors[2]; /* of the dispersion; the second, if it has a count, is for averages */
} Target;

static void condense_bins(Target *target, const Tally *tally, double kurtosis)
{
    for (const ResidualBin *bin = tally->bins; bin < tally->bins + INFORMATION_BINS; bin++) {
        if (!(bin->count > 0))
            continue;
        double evidence =
            evidence_under((bin->count * kurtosis_of(*bin) + KURTOSIS_BORROWED * kurtosis) /
                           (bin->count + KURTOSIS_BORROWED));
        target->bins[target->bin_count++] = (ResidualBin){
            evidence * bin->count, bin->information / bin->count, evidence * bin->squares, 0, 0};
        target->count += evidence * bin->count;
    }
}

/* What the spreads say of the dispersion, weighed by how well they agree with each other. */
static VariancePrior prior_from_spreads(const Tally *tally, double kurtosis, double single_variance)
{
    double variance = tally->spread / tally->repeats;
    double disagreement = tally->spread_squared - 2 * variance * tally->cross +
                          variance * variance * tally->repeats_squared;
    double count = fmin(tally->repeats * evidence_under(kurtosis), MOST_REPEATS);
    if (disagreement * count > 2 * tally->spread * tally->spread)
        count = 2 * tally->spread * tally->spread / disagreement;
    /* The longer the tails, the likelier that the repeats have missed them. */
    double doubt = SCEPTICAL_REPEATS + kurtosis - 3;
    return (VariancePrior){
        count + SCEPTICAL_REPEATS,
        fmax((tally->spread + doubt * single_variance) / (tally->repeats + doubt),
             LEAST_DISPERSION)};
}

static void choose_priors(Target *target, const Tally *tally, double kurtosis)
{
    const NoiseRules *rules = target->rules;
    const Weighting *weighting = rules->weighting;
    target->priors[0] = (VariancePrior){NOISE_PRIOR.count, NOISE_PRIOR.variance * weighting->mean};
    if (rules->known_dispersion != NOT_SET)
        return;
    if (weighting->spreads_tell && tally->repeats > 0) {
        ResidualBin all = all_bins(tally);
        VariancePrior spreads =
            prior_from_spreads(tally, kurtosis, all.squares / all.count / fmax(weighting->mean, 1));
        target->priors[0] = spreads;
        /* Averages also leave the spreads less alike than so many repeats would. */
        if (2 * spreads.count < tally->repeats * evidence_under(kurtosis) &&
            spreads.count < MOST_REPEATS)
            target->priors[1] = (VariancePrior){1, HIDDEN_BY_AVERAGES * spreads.variance};
        if (!rules->pair_effects)
            target->priors[0].count = fmin(spreads.count, ADVISORY_REPEATS);
    } else if (rules->pair_effects) {
        target->priors[0] = PLAUSIBLE_NOISE;
    }
}

static double marginal(VariancePrior prior, double count, double squares)
{
    double own = prior.count * prior.variance;
    return lgamma((prior.count + count) / 2) - lgamma(prior.count / 2) -
           prior.count / 2 * log1p(squares / own) - count / 2 * log(own + squares);
}

typedef struct {
    double ratio, log_likelihood, log_density, squares, chance_of_averages;
} Point;

static double squares_at(const Target *target, double ratio)
{
    double squares = 0;
    for (const ResidualBin *bin = target->bins; bin < target->bins + target->bin_count; bin++)
        squares += bin->squares / (1 + ratio * bin->information);
    return squares;
}

static Point point_at(const Target *target, double ratio)
{
    Point point = {.ratio = ratio, .squares = squares_at(target, ratio)};
    for (const ResidualBin *bin = target->bins; bin < target->bins + target->bin_count; bin++)
        point.log_density -= bin->count / 2 * log1p(ratio * bin->information);
    double dispersion = target->rules->known_dispersion;
    if (dispersion != NOT_SET) {
        point.log_density -= point.squares / (2 * dispersion);
    } else {
        VariancePrior first = target->priors[0], second = target->priors[1];
        double plain = marginal(first, target->count, point.squares), averaged = -INFINITY;
        if (second.count > 0 && point.squares > target->count * second.variance)
            averaged = marginal(second, target->count, point.squares) + LOG_ODDS_OF_AVERAGES;
        point.log_density += fmax(plain, averaged) + log1p(exp(-fabs(plain - averaged)));
        point.chance_of_averages = 1 / (1 + exp(plain - averaged));
        dispersion = (point.squares + first.count * first.variance) / (target->count + first.count);
    }
    point.log_likelihood = point.log_density;
    point.log_density += RISE * log(ratio) - (RISE + FALL) * log1p(ratio / target->knee);
    /* Under a link, a pair effect of 1 is a large one, however noisy the rewards are. */
    if (target->rules->linked)
        point.log_density -= ratio * dispersion * target->rules->rarity;
    return point;
}

/* The ratio that reconciles the residuals with the spreads. Its peak can be too narrow to walk
 * into. */
static Point reconciling_point(const Target *target)
{
    double low = LEAST_RATIO, high = MOST_RATIO;
    for (int step = 0; step < BISECTIONS; step++) {
        double middle = sqrt(low * high);
        *(squares_at(target, middle) > target->count * target->priors[0].variance ? &low : &high) =
            middle;
    }
    return point_at(target, low);
}

static Point walk(const Target *target, double ratio, Random *random)
{
    Point point = point_at(target, clamp(ratio, LEAST_RATIO, MOST_RATIO));
    if (target->priors[1].count > 0) {
        Point reconciling = reconciling_point(target);
        point = reconciling.log_density > point.log_density ? reconciling : point;
    }
    for (size_t step = 0; step < METROPOLIS_STEPS; step++) {
        ratio = point.ratio * exp(STEP_SIZES[step % LENGTH_OF(STEP_SIZES)] * random_normal(random));
        if (ratio < LEAST_RATIO || ratio > MOST_RATIO)
            continue;
        Point next = point_at(target, ratio);
        if (log(random_uniform(random)) < next.log_density - point.log_density)
            point = next;
    }
    return point;
}

void draw_noise(Noise *noise, const Tally *tally, const NoiseRules *rules, Random *random)
{
    double kurtosis = tally_kurtosis(tally);
    Target target = {.knee = KNEE * evidence_under(kurtosis), .rules = rules};
    condense_bins(&target, tally, kurtosis);
    if (target.count == 0)
        return;
    choose_priors(&target, tally, kurtosis);
    Point none = point_at(&target, 0),
          point = rules->pair_effects ? walk(&target, noise->possible_ratio, random) : none;
    noise->possible_ratio = point.ratio;
    if (none.chance_of_averages < 0.5 &&
        point.log_likelihood <
            none.log_likelihood + (rules->online ? CLEAR_EVIDENCE : SOME_EVIDENCE))
        point = none;
    noise->ratio = point.ratio;
    if (rules->known_dispersion != NOT_SET)
        return;
    VariancePrior prior = target.priors[random_uniform(random) < point.chance_of_averages];
    /* Whatever the tails may hold, it is this sample's variance that the factors must not fit. */
    double firmness = all_bins(tally).count / target.count;
    prior.count *= prior.count > PLAUSIBLE_NOISE.count ? firmness : 1;
    noise->dispersion =
        clamp(draw_variance(random, prior, firmness * target.count, firmness * point.squares),
              LEAST_DISPERSION, MOST_DISPERSION);
}

/* Fisher scoring in logit q. The added count holds q still where all means are alike. */
void adjust_shape(VarianceShape *shape, const Tally *tally)
{
    if (!(tally->size > 0))
        return;
    double mean_pull = tally->pull / tally->count;
    double slope = (tally->pull_by_size / tally->size - mean_pull) * tally->count;
    double curvature = tally->pull_squared - mean_pull * tally->pull + 10;
    double logit = log(shape->quadratic / shape->linear) +
                   clamp(slope / curvature, -MOST_SHAPE_STEP, MOST_SHAPE_STEP);
    shape->quadratic = 1 / (1 + exp(-clamp(logit, -SHAPE_REACH, SHAPE_REACH)));
    shape->linear = 1 - shape->quadratic;
}
