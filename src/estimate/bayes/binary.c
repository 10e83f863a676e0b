/* Outcomes of 0 or 1, or rates of them: mean = 1 / (1 + exp(-score)), and variance = m (1 - m). */
#include "estimate/bayes/family.h"

/* Outcomes of 0 and 1 have the widest spread that a mean allows. */
static double widest_spread(Summary pair)
{
    return pair.weight * pair.mean * (1 - pair.mean);
}

static bool admits(Summary pair)
{
    return pair.mean >= 0 && pair.mean <= 1 &&
           pair.spread <= widest_spread(pair) + 1e-9 * pair.weight;
}

/* Each pair is outcomes, under any weights, or a whole number of successes in its trials. */
static bool suits(const Pairs *history, __attribute__((unused)) const Weighting *weighting)
{
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (pair.spread < widest_spread(pair) - 1e-9 * pair.weight && !has_whole_total(pair))
            return false;
    }
    return true;
}

/* A rate shows how its trials differed, even as one row. */
static bool repeats_differ(const Pairs *history)
{
    double rate = units_of(history, true).centre, within = 0, repeats = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        within += pair.weight > 1 ? widest_spread(pair) : 0;
        repeats += GREATER(pair.weight - 1, 0);
    }
    return within > repeats * rate * (1 - rate) / 3;
}

static Standard standard(const Pairs *history, bool effects)
{
    Units units = units_of(history, true);
    double trials = fmax(pairs_total_weight(history), pairs_count(history));
    /* Half a success and half a failure keep the centre finite. */
    double centre =
        effects ? (float)link_score(LINK_LOGIT, (units.centre * trials + 0.5) / (trials + 1)) : 0;
    return (Standard){0, 1, centre, {.centre = centre, .scale = 1, .mean_weight = 1}};
}

static double quantile(__attribute__((unused)) const Model *model, Forecast forecast, double chance)
{
    return 1 - forecast.mean < chance;
}

const Family BINARY_FAMILY = {.name = "binary",
                              .rule = "from 0 to 1",
                              .link = LINK_LOGIT,
                              .shape = {0, 1, -1},
                              .admits = admits,
                              .suits = suits,
                              .repeats_differ = repeats_differ,
                              .standard = standard,
                              .quantile = quantile};
