#include "estimate/bayes/spreads.h"

static const double AMPLE_WEIGHT = 1.5, LEAST_SCATTER = 1e-4;
/* Pairs of one id differ in their noise too, so one pair's repeats tell only so much. */
static const double MOST_REPEATS = 4;

bool spreads_are_ample(const Likelihood *likelihood)
{
    return likelihood->family->learns_dispersion && likelihood->rules.pair_effects &&
           likelihood->weighting.spreads_tell && likelihood->weighting.mean >= AMPLE_WEIGHT;
}

/* Of pairs' variances, each counted by its repeats. */
typedef struct {
    double pairs, repeats, sum, squares;
    double all_repeats; /* not capped */
} Variances;

static void add_variance(Variances *all, double weight, double variance)
{
    double repeats = LESSER(weight - 1, MOST_REPEATS);
    *all = (Variances){all->pairs + 1, all->repeats + repeats, all->sum + repeats * variance,
                       all->squares + repeats * variance * variance, all->all_repeats + weight - 1};
}

/* A one-way analysis of variance says how far to believe each id's own average. */
static double *shrunken_levels(const Variances *ids, uint32_t count, Variances all)
{
    double between = 0, groups = 0, concentration = 0, mean = all.sum / all.repeats;
    for (const Variances *id = ids; id < ids + count; id++) {
        between += id->pairs > 0 ? id->repeats * pow(id->sum / id->repeats - mean, 2) : 0;
        groups += id->pairs > 0;
        concentration += id->repeats * id->repeats / all.repeats;
        check_cancel_at(id - ids);
    }
    double within = fmax(all.squares - mean * all.sum - between, 0) / (all.pairs - groups);
    double variety = (between - (groups - 1) * within) / (all.repeats - concentration);
    bool differ = all.pairs > groups && groups > 1 && variety > 0 && mean > 0;
    double *levels = NEW(double, count), average = 0;
    for (uint32_t i = 0; i < count; i++) {
        levels[i] = 1;
        if (differ && ids[i].pairs > 0)
            levels[i] =
                fmax(1 + (ids[i].sum / mean - ids[i].repeats) / (ids[i].repeats + within / variety),
                     LEAST_SCATTER);
        average += levels[i] * ids[i].all_repeats / all.all_repeats;
        check_cancel_at(i);
    }
    /* The dispersion is an average over the repeats. */
    for (uint32_t i = 0; differ && i < count; i++)
        levels[i] = fmin(levels[i] / average, 1 / LEAST_SCATTER);
    return levels;
}

void scatter_within_pairs(const Model *model, const Likelihood *likelihood, VarianceShape shape,
                          Numbers scatter[SIDES])
{
    const Pairs *history = likelihood->history;
    double unit = likelihood->standard.unit;
    for (int side = 0; side < SIDES; side++) {
        uint32_t count = history->ids[side].count;
        Variances all = {0}, *ids = NEW_ZEROED(Variances, count);
        for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
            Summary pair = pairs_summary(history, cell.number);
            if (pair.weight < 2)
                continue;
            double variance = pair.spread / unit / unit / (pair.weight - 1);
            if (model->link != LINK_IDENTITY)
                variance /=
                    fmax(shape_variance(shape, link_mean(model->link, model_formula(model, cell.row,
                                                                                    cell.column)) /
                                                   unit),
                         1e-30);
            if (side == JOBS)
                variance /= numbers_at(&scatter[WORKERS], cell.row);
            add_variance(&all, counted_weight(&likelihood->weighting, pair.weight), variance);
            add_variance(&ids[side == WORKERS ? cell.row : cell.column],
                         counted_weight(&likelihood->weighting, pair.weight), variance);
        }
        scatter[side] = numbers_narrow(shrunken_levels(ids, count, all), count);
        release(ids);
    }
}
