/*
 * An unseen pair is as uncertain as a worker's pairs differ: with s^2 their pooled variance, a
 * worker with n pairs has the variance s^2 (1 + 1 / n). A seen pair has noise^2 / weight.
 */
#include "estimate/naive.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/observations.h"

/* Sets each worker's effect, and returns the weighted squares of the pairs around them. */
static double set_worker_means(Model *model, const Pairs *history, const Units *units)
{
    double squares = 0;
    for (uint32_t worker = 0; worker < history->ids[WORKERS].count; worker++) {
        PatternRow row = pattern_row(&history->pattern, worker);
        Summary pooled = one_row(units->centre, 0);
        for (uint32_t cell = row.first; cell < row.first + row.count; cell++) {
            Summary summary = pairs_summary(history, cell);
            summary.spread = 0;
            pooled = summary_pool(pooled, summary);
            check_cancel_at(cell);
        }
        model_row(model, WORKERS, worker)[0] = pooled.mean - units->centre;
        squares += pooled.spread;
        check_cancel_at(worker);
    }
    return squares;
}

Model *fit_naive(const Pairs *history, __attribute__((unused)) const FitOptions *options)
{
    Model *model = model_new(history->ids, 0);
    Units units = units_of(history, true);
    uint32_t workers = history->ids[WORKERS].count;
    double overall = units.flat ? 0 : units.scale * units.scale;
    double freedom = fmax((double)pairs_count(history) - workers, 0);
    double between =
        (set_worker_means(model, history, &units) / units.mean_weight + overall) / (freedom + 1);
    double noise = units.repeat_evidence > 0 ? units.repeat_variance * overall : between;
    model->mean = units.centre;
    model->noise_sd = sqrt(noise * units.mean_weight);
    for (uint32_t worker = 0; worker < workers; worker++) {
        uint32_t pairs = pattern_row(&history->pattern, worker).count;
        model->variances[WORKERS][worker] = between * (1 + 1.0 / GREATER(pairs, 1));
    }
    for (uint32_t job = 0; job < history->ids[JOBS].count; job++)
        model->variances[JOBS][job] = between / pairs_count(history);
    model_adopt_means(model, history);
    return model;
}
