/*
 * For a pair with n observations of mean y, in round t, with the noise s:
 *   CUCB    y + s sqrt(2 ln t / n); an untried pair comes before all others
 *   CTS     a draw from the posterior under the prior N(m, v), the mean and variance of all pairs
 *   COMP_B  -n, so that exploring goes round all the pairs
 */
#include "online/baselines.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/observations.h"

/* The last three are in standard units. */
typedef struct {
    Units units;
    double noise, prior_mean, prior_variance;
} Beliefs;

static Beliefs beliefs_of(const Pairs *history, double noise_sd)
{
    uint32_t count = pairs_count(history);
    if (count == 0)
        return (Beliefs){{.scale = 1}, 1, 0, 1};
    Beliefs beliefs = {.units = units_of(history, true)};
    const Units *units = &beliefs.units;
    Summary all = {0};
    for (uint32_t cell = 0; cell < count; cell++) {
        all = summary_pool(
            all, one_row((numbers_at(&history->mean, cell) - units->centre) / units->scale, 1));
        check_cancel_at(cell);
    }
    beliefs.prior_mean = all.mean;
    beliefs.prior_variance = (all.spread + 1) / count;
    beliefs.noise = noise_sd != NOT_SET          ? pow(noise_sd / units->scale, 2)
                    : units->repeat_evidence > 0 ? units->repeat_variance * units->mean_weight
                                                 : beliefs.prior_variance;
    beliefs.noise = clamp(beliefs.noise, 1e-30, 1e30);
    return beliefs;
}

/* In standard units; INFINITY for CUCB's untried pairs. */
static double score_of(Algorithm algorithm, const Beliefs *beliefs, Summary seen, double log_round,
                       Random *random)
{
    double mean = (seen.mean - beliefs->units.centre) / beliefs->units.scale;
    if (algorithm == COMP_B)
        return -seen.weight + 0.01 * random_uniform(random);
    if (algorithm == CUCB)
        return seen.weight > 0 ? mean + sqrt(2 * beliefs->noise * log_round / seen.weight)
                               : INFINITY;
    double precision = 1 / beliefs->prior_variance + seen.weight / beliefs->noise;
    return (beliefs->prior_mean / beliefs->prior_variance + seen.weight / beliefs->noise * mean) /
               precision +
           random_normal(random) / sqrt(precision);
}

const Pairs *baseline_scores(const Pairs *history, const Ids ids[SIDES],
                             const PolicySettings *settings, uint32_t round, Random *random)
{
    require_memory((double)ids[WORKERS].count * ids[JOBS].count * sizeof(double));
    Pairs *scores = pairs_none(ids);
    scores->pattern = pattern_complete(ids[WORKERS].count, ids[JOBS].count);
    Beliefs beliefs = beliefs_of(history, settings->noise_sd);
    Lookup lookup = lookup_of((Scores){.pairs = history}, ids);
    double *values = NEW(double, pairs_count(scores)), highest = 0, lowest = 0,
           log_round = log(round + 1.0);
    for (Cell cell = {0}; next_cell(&scores->pattern, &cell);) {
        uint32_t found = lookup_cell(&lookup, cell.row, cell.column);
        Summary seen =
            found == NO_CELL ? one_row(beliefs.units.centre, 0) : pairs_summary(history, found);
        double score = values[cell.number] =
            score_of(settings->algorithm, &beliefs, seen, log_round, random);
        highest = score > highest && isfinite(score) ? score : highest;
        lowest = LESSER(lowest, score);
    }
    for (Cell cell = {0}; next_cell(&scores->pattern, &cell);)
        if (!isfinite(values[cell.number]))
            values[cell.number] =
                highest + (highest - lowest + 1) * (1 + 0.01 * random_uniform(random));
    scores->mean = numbers_doubles(values);
    return scores;
}
