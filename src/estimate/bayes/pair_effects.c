#include "estimate/bayes/pair_effects.h"

#include "data/limits.h"
#include "estimate/bayes/spreads.h"

/* Spreads overrule the residuals if some ids' noise levels by the two differ by this factor. */
static const double CLEAR_MISMATCH = 1.6;
/* Under longer tails than this, a mismatch is luck. */
static const double LEAST_EVIDENCE = 0.3;

Noise believed_noise(const Likelihood *likelihood, Noise noise, double weight)
{
    double vouched = weight / VOUCHING_WEIGHT, ratio = vouched * vouched * vouched;
    if (likelihood->repeats_tell || noise.ratio <= ratio)
        return noise;
    /* The rest is noise, so that the average pair's variance stays. */
    if (likelihood->family->learns_dispersion)
        noise.dispersion *= (1 + noise.ratio * likelihood->weighting.mean) /
                            (1 + ratio * likelihood->weighting.mean);
    noise.ratio = ratio;
    return noise;
}

typedef struct {
    Model *model;
    const Likelihood *likelihood;
    Noise noise;
    const Numbers *within; /* each side's scatter by the spreads, or NULL */
} Shrinker;

typedef struct {
    double formula, estimate; /* in the reward's units */
    double share;
    /* On the inner scale: the variances of the pair's noise, and of its effect before and after. */
    double noise, before, after;
} Shrunken;

/* What a whole observation of a pair with this mean says about its score, at a dispersion of 1. */
static double information_at(const Shrinker *shrinker, Cell cell, double mean)
{
    const Likelihood *likelihood = shrinker->likelihood;
    Link link = shrinker->model->link;
    mean /= likelihood->standard.unit;
    return fmax(link_slope(link, mean) /
                    variance_per_slope(&shrinker->noise, link, mean,
                                       zeros_floor(&likelihood->zeros, cell.row, cell.column)),
                1e-30);
}

/* A pair's noise by its ids' spreads, over that by their residuals. */
static double mismatch_of(const Shrinker *shrinker, Cell cell)
{
    if (!shrinker->within)
        return 1;
    return numbers_at(&shrinker->within[WORKERS], cell.row) *
           numbers_at(&shrinker->within[JOBS], cell.column) /
           model_scatter(shrinker->model, cell.row, cell.column);
}

static Shrunken shrink(const Shrinker *shrinker, Cell cell)
{
    const Model *model = shrinker->model;
    const Likelihood *likelihood = shrinker->likelihood;
    Summary pair = pairs_summary(likelihood->history, cell.number);
    double weight = pair.weight / likelihood->weighting.whole,
           scale = likelihood->standard.inner.scale;
    Noise noise = believed_noise(likelihood, shrinker->noise, weight);
    Shrunken found = {.formula =
                          link_mean(model->link, model_formula(model, cell.row, cell.column))};
    double information = weight * information_at(shrinker, cell, found.formula),
           mismatch = mismatch_of(shrinker, cell);
    double rest = fmin(mismatch / (1 + noise.ratio * information), 1);
    /* The floor of the zeros is in the information already. */
    double variance =
        noise.dispersion * scale * scale *
        (likelihood->zeros.lump[WORKERS] ? 1 : model_scatter(model, cell.row, cell.column));
    found.share = 1 - rest;
    found.estimate = pair.mean + rest * (found.formula - pair.mean);
    found.noise = variance * mismatch / information;
    found.before = found.share * variance * (1 / information + noise.ratio);
    /* For counts and rates, a pair that has paid more than was expected has also told more. */
    found.after = fmin(found.share * variance * mismatch /
                           (weight * information_at(shrinker, cell, found.estimate)),
                       found.before);
    return found;
}

/* Whether the pairs whose ids' spreads are narrow do stray further than those spreads explain. */
static bool mismatch_is_borne_out(const Shrinker *shrinker)
{
    const Pairs *history = shrinker->likelihood->history;
    double count = 0, sizes = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        if (mismatch_of(shrinker, cell) < 1 / CLEAR_MISMATCH) {
            Shrunken pair = shrink(shrinker, cell);
            count++;
            sizes += fmin(pow((numbers_at(&history->mean, cell.number) - pair.formula) /
                                  link_slope(shrinker->model->link, pair.formula),
                              2) /
                              pair.noise,
                          10);
        }
    return sizes > CLEAR_MISMATCH * count + 3 * sqrt(2 * count);
}

/* Returns the average variance of the pair effects. */
static double list_pairs(const Shrinker *shrinker, double doubt, Random *random)
{
    Model *model = shrinker->model;
    const Pairs *history = shrinker->likelihood->history;
    uint32_t count = pairs_count(history);
    double lightest, heaviest, variance = 0;
    numbers_range(&history->weight, count, &lightest, &heaviest);
    double odds = shrinker->noise.ratio * heaviest / shrinker->likelihood->weighting.whole;
    if (!shrinker->within &&
        (odds == 0 || (model->link == LINK_IDENTITY && odds < LEAST_OWN_SHARE)))
        return 0;
    PatternBuilder pattern = pattern_begin(history->pattern.rows, history->pattern.columns, count);
    double *scores = NEW(double, count), *errors = random ? NULL : NEW(double, count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Shrunken pair = shrink(shrinker, cell);
        if (pair.share < LEAST_OWN_SHARE)
            continue;
        variance += pair.before / count;
        uint32_t at = pattern_append(&pattern, cell.row, cell.column);
        scores[at] = link_score(model->link, pair.estimate);
        if (random) {
            scores[at] += sqrt(doubt * pair.after) * random_normal(random);
            continue;
        }
        double inherited = link_spread(model->link, pair.formula,
                                       model_formula_variance(model, cell.row, cell.column));
        errors[at] = fmin(hypot(link_spread(model->link, pair.estimate, pair.after),
                                (1 - pair.share) * inherited),
                          MAX_EFFECT);
    }
    if (pattern.count > 0)
        model->own = (OwnScores){pattern_finish(&pattern), numbers_doubles(scores),
                                 errors ? numbers_doubles(errors) : numbers_constant(0)};
    return variance;
}

void set_own_scores(Model *model, const Likelihood *likelihood, Noise noise)
{
    Shrinker shrinker = {model, likelihood, noise, NULL};
    Numbers within[SIDES];
    if (spreads_are_ample(likelihood) && noise.dispersion > 0 &&
        likelihood->evidence > LEAST_EVIDENCE) {
        scatter_within_pairs(model, likelihood, noise.shape, within);
        shrinker.within = within;
        if (!mismatch_is_borne_out(&shrinker))
            shrinker.within = NULL;
    }
    double variance = list_pairs(&shrinker, 0, NULL);
    if (!shrinker.within)
        return;
    model->pair_sd = fmax(model->pair_sd, sqrt(variance));
    for (int side = 0; side < SIDES; side++)
        model->shape.scatter[side] = within[side];
}

void draw_own_scores(Model *model, const Likelihood *likelihood, Noise noise, double doubt,
                     Random *random)
{
    list_pairs(&(Shrinker){model, likelihood, noise, NULL}, doubt, random);
}
