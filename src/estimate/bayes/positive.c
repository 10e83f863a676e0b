/*
 * Counts, money and durations: mean = exp(score), and variance = dispersion ((1 - q) m + q m^2).
 * The share q is learned; it is 0 for Poisson counts, and 1 for amounts with a relative noise.
 */
#include "base/quantiles.h"
#include "estimate/bayes/family.h"

/* With a standard deviation of this many means, a sum of terms would go below zero. */
static const double WIDE = 0.75;
/* As it would where this share of the rewards lie below this share of their mean. */
static const double CROWD = 0.15, NEAR_ZERO = 0.1;
/* Narrower rewards must lean to the right, and their variance grow at least as the mean does. */
static const double SKEWED = 0.8, GROWING = 1;
static const double SPREAD_GROWING = 0.5, MANY_ROWS = 4;

static bool admits(Summary pair)
{
    return pair.mean > 0 || (pair.mean == 0 && pair.spread == 0);
}

/* A weighted straight-line fit. */
typedef struct {
    double weight, x, y, xx, xy, yy;
} Line;

static void line_add(Line *line, double weight, double x, double y)
{
    *line = (Line){line->weight + weight,     line->x + weight * x,      line->y + weight * y,
                   line->xx + weight * x * x, line->xy + weight * x * y, line->yy + weight * y * y};
}

/* The slope, plus this many of its standard errors. */
static double line_slope(const Line *line, double errors)
{
    double xx = line->xx - line->x * line->x / line->weight,
           yy = line->yy - line->y * line->y / line->weight;
    if (!(xx > 1e-9 * line->weight))
        return 0;
    double slope = (line->xy - line->x * line->y / line->weight) / xx;
    return slope + errors * sqrt(fmax(yy / xx - slope * slope, 0) / line->weight);
}

/* A mean of many rows hides the negative ones among them, but then the spread ignores the mean. */
static bool spreads_ignore_means(const Pairs *history, double mean)
{
    Line line = {0};
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (pair.weight >= MANY_ROWS && pair.spread > 0)
            line_add(&line, 1, log(pair.mean) - log(mean),
                     log(pair.spread / (pair.weight - 1)) - 2 * log(mean));
    }
    return line.weight > pairs_count(history) / 2.0 && fabs(line_slope(&line, 0)) < SPREAD_GROWING;
}

/* The power of the mean that the variance follows, at least. A pair is foretold by its ids' others.
 */
static double variance_power(const Pairs *history, double mean)
{
    double *sums[SIDES], *counts[SIDES];
    for (int side = 0; side < SIDES; side++) {
        sums[side] = NEW_ZEROED(double, history->ids[side].count);
        counts[side] = NEW_ZEROED(double, history->ids[side].count);
    }
    Line line = {0};
    for (int pass = 0; pass < 2; pass++)
        for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
            double reward = numbers_at(&history->mean, cell.number) / mean, foretold = 1;
            for (int side = 0; side < SIDES; side++) {
                uint32_t id = side == WORKERS ? cell.row : cell.column;
                sums[side][id] += pass == 0 ? reward : 0;
                counts[side][id] += pass == 0;
                foretold *= (sums[side][id] - reward + 1) / counts[side][id];
            }
            if (pass == 1)
                line_add(&line, 1, foretold, (reward - foretold) * (reward - foretold));
        }
    return line.y > 0 ? line_slope(&line, -2) * line.x / line.y : 0;
}

static bool suits(const Pairs *history, const Weighting *weighting)
{
    const Pairs *capped = with_capped_weights(history, weighting);
    double mean = units_of(capped, true).centre, total = pairs_total_weight(capped);
    double between = 0, within = 0, cubes = 0, near_zero = 0;
    if (mean < 1e-290)
        return false;
    for (Cell cell = {0}; next_cell(&capped->pattern, &cell);) {
        Summary pair = pairs_summary(capped, cell.number);
        double gap = pair.mean / mean - 1;
        between += pair.weight / total * gap * gap;
        cubes += pair.weight / total * gap * gap * gap;
        near_zero += pair.mean < NEAR_ZERO * mean ? pair.weight / total : 0;
        within += pair.spread / total / mean / mean;
    }
    bool wide = between + within > WIDE * WIDE || near_zero > CROWD;
    if (!wide && cubes < SKEWED * pow(between, 1.5))
        return false;
    return !spreads_ignore_means(history, mean) &&
           (wide || variance_power(history, mean) > GROWING);
}

static Standard standard(const Pairs *history, bool effects)
{
    double mean = units_of(history, true).centre, centre = link_score(LINK_LOG, mean);
    return (Standard){0,
                      exp(centre),
                      effects ? 0 : -centre,
                      {.centre = effects || mean == 0 ? centre : 0,
                       .scale = 1,
                       .mean_weight = 1,
                       .flat = mean == 0}};
}

/* A gamma variable with the right mean and variance, and zero as often as the history suggests. */
static double quantile(const Model *model, Forecast forecast, double chance)
{
    const RewardShape *shape = &model->shape;
    double mean = forecast.mean;
    if (!(mean > 1e-290))
        return 0;
    double doubt = pow(fmin(forecast.std_error / mean, 1e10), 2);
    double relative = clamp(doubt + forecast.scatter * (fmin(shape->linear / mean, 1e20) +
                                                        shape->quadratic * (1 + doubt)),
                            1e-30, 1e20);
    if (chance < 0.5 && shape->zero_rate > 0 &&
        fmin(shape->zero_rate * mean, 1 / relative) < -log(chance))
        return 0;
    double reward = mean * gamma_quantile(chance, 1 / relative);
    return shape->whole ? round(reward) : reward;
}

const Family POSITIVE_FAMILY = {.name = "positive",
                                .rule = "of 0 or more",
                                .link = LINK_LOG,
                                .shape = {0, 0.5, 0.5},
                                .learns_shape = true,
                                .learns_dispersion = true,
                                .admits = admits,
                                .suits = suits,
                                .standard = standard,
                                .quantile = quantile};
