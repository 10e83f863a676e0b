#include "plan/calibration.h"

#include <math.h>

#include "base/memory.h"
#include "match/optimal.h"

enum { BACKFITS = 30, FEWEST_TRIALS = 20 };
/* Of the scores' size: a claim that is only rounding. */
static const double ROUNDING = 1e-9;

double claim_of(const Batch *batch, BatchTable scores, bool minimize)
{
    Scope scope = scope_open();
    uint32_t *seats = NEW(uint32_t, batch->count);
    Market market = {.ids = {ids_counting(batch->workers), ids_counting(batch->count)},
                     .capacity = {batch->loads, seats}};
    PairsAssembly assembly = pairs_begin(market.ids, (size_t)batch->workers * batch->count);
    double claim = 0, size = 0;
    for (uint32_t w = 0; w < batch->workers; w++)
        for (uint32_t i = 0; i < batch->count; i++)
            pairs_append(
                &assembly, w, i,
                one_row((minimize ? -1 : 1) * (scores[i][w] - scores[i][batch->had[i]]), 1));
    for (uint32_t i = 0; i < batch->count; i++) {
        seats[i] = 1;
        size += fabs(scores[i][batch->had[i]]);
    }
    Matching best =
        optimal_matching(&market, (Scores){.pairs = pairs_finish(&assembly)}, OPTIMAL_DEFAULTS);
    for (const Match *match = best.matches; match < best.matches + best.count; match++) {
        const double *row = scores[match->id[JOBS]];
        claim += (minimize ? -1 : 1) * (row[match->id[WORKERS]] - row[batch->had[match->id[JOBS]]]);
    }
    scope_close(scope);
    return claim > ROUNDING * size ? claim : 0;
}

static double expected(const double *chances, const double *values, uint32_t count)
{
    double sum = 0;
    for (uint32_t at = 0; at < count; at++)
        sum += chances[at] * values[at];
    return sum;
}

/* Fits a level for each worker and each job, by least squares under the chances. */
void split_scores(const Batch *batch, BatchTable scores, BatchTable chances, Trial *trials)
{
    double levels[LARGEST_BATCH] = {0};
    for (int round = 0; round < BACKFITS; round++) {
        double sums[LARGEST_BATCH] = {0}, weights[LARGEST_BATCH] = {0};
        for (uint32_t i = 0; i < batch->count; i++) {
            double of_job = expected(chances[i], scores[i], batch->workers) -
                            expected(chances[i], levels, batch->workers);
            for (uint32_t w = 0; w < batch->workers; w++) {
                sums[w] += trials[i].weight * chances[i][w] * (scores[i][w] - of_job);
                weights[w] += trials[i].weight * chances[i][w];
            }
        }
        for (uint32_t w = 0; w < batch->workers; w++)
            levels[w] = weights[w] > 0 ? sums[w] / weights[w] : 0;
    }
    double mean = 0, weight = 0;
    for (uint32_t i = 0; i < batch->count; i++) {
        Trial *trial = &trials[i];
        trial->level = levels[batch->had[i]] - expected(chances[i], levels, batch->workers);
        trial->fit = scores[i][batch->had[i]] - expected(chances[i], scores[i], batch->workers) -
                     trial->level;
        mean += trial->weight * trial->surprise;
        weight += trial->weight;
    }
    for (uint32_t i = 0; i < batch->count; i++)
        trials[i].surprise -= mean / weight;
}

/* The levels get a slope of their own. The error is the sandwich HC3 (MacKinnon and White 1985). */
Slope slope_of(const Trial *trials, uint32_t count)
{
    const Trial *end = trials + count;
    double levels = 1e-300, fit_on_level = 0, surprise_on_level = 0;
    for (const Trial *trial = trials; trial < end; trial++) {
        levels += trial->weight * trial->level * trial->level;
        fit_on_level += trial->weight * trial->level * trial->fit;
        surprise_on_level += trial->weight * trial->level * trial->surprise;
    }
    double fits = 0, product = 0, variance = 0;
    for (const Trial *trial = trials; trial < end; trial++) {
        double fit = trial->fit - trial->level * fit_on_level / levels;
        fits += trial->weight * fit * fit;
        product += trial->weight * fit * trial->surprise;
    }
    for (const Trial *trial = trials; trial < end; trial++) {
        double fit = trial->fit - trial->level * fit_on_level / levels,
               miss = trial->surprise - trial->level * surprise_on_level / levels -
                      fit * product / fits;
        variance += pow(trial->weight * fit * miss / (fits - trial->weight * fit * fit), 2);
    }
    return count >= FEWEST_TRIALS && isfinite(variance) && variance > 0
               ? (Slope){product / fits, sqrt(variance)}
               : (Slope){NAN, NAN};
}
