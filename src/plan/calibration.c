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

static double product(const Trial *trials, uint32_t count, int first, int second)
{
    double sum = 0;
    for (const Trial *trial = trials; trial < trials + count; trial++)
        sum += trial->weight * trial->parts[first] * trial->parts[second];
    return sum;
}

/* Leaves of `part` its residual on `control`, and returns the slope. */
static double take_out(Trial *trials, uint32_t count, int control, int part)
{
    double squares = product(trials, count, control, control),
           slope = squares > 0 ? product(trials, count, control, part) / squares : 0;
    for (Trial *trial = trials; trial < trials + count; trial++)
        trial->parts[part] -= slope * trial->parts[control];
    return slope;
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
    for (uint32_t i = 0; i < batch->count; i++) {
        double *parts = trials[i].parts, usual = expected(chances[i], scores[i], batch->workers);
        parts[CONSTANT] = 1;
        parts[LEVEL] = levels[batch->had[i]] - expected(chances[i], levels, batch->workers);
        parts[DISCORD] = trials[i].blind - usual;
        parts[FIT] = scores[i][batch->had[i]] - usual - parts[LEVEL];
    }
    for (int part = DISCORD; part < PARTS; part++)
        take_out(trials, batch->count, CONSTANT, part);
}

/* Least squares by Gram-Schmidt. The error is the sandwich HC3 (MacKinnon and White 1985). */
Slope slope_of(Trial *trials, uint32_t count)
{
    for (int control = LEVEL; control < FIT; control++)
        for (int part = control + 1; part < PARTS; part++)
            take_out(trials, count, control, part);
    double slope = take_out(trials, count, FIT, SURPRISE), fits = product(trials, count, FIT, FIT),
           variance = 0;
    for (const Trial *trial = trials; trial < trials + count; trial++) {
        double fit = trial->parts[FIT];
        variance += pow(
            trial->weight * fit * trial->parts[SURPRISE] / (fits - trial->weight * fit * fit), 2);
    }
    return count >= FEWEST_TRIALS && isfinite(variance) && variance > 0
               ? (Slope){slope, sqrt(variance)}
               : (Slope){NAN, NAN};
}
