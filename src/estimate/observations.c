#include "estimate/observations.h"

#include <math.h>

#include "base/memory.h"

/*
 * A row that is itself an average (weight 100, no spread) makes repeats look far more alike than
 * they are. So their evidence is capped: it decides small markets, and the residuals decide large.
 */
static const double MOST_REPEAT_EVIDENCE = 50;
/* Keeps single-precision sums clear of underflow. */
static const double LEAST_WEIGHT = 1e-12;

Units units_of(const Pairs *history, bool centred)
{
    uint32_t count = pairs_count(history);
    double total = pairs_total_weight(history), lowest, highest;
    numbers_range(&history->mean, count, &lowest, &highest);
    Units units = {.mean_weight = total / count};
    double offset = 0, spread = 0, repeats = 0;
    for (uint32_t cell = 0; cell < count; cell++) {
        Summary summary = pairs_summary(history, cell);
        offset += summary.weight / total * (summary.mean - lowest);
        if (summary.spread > 0 && summary.weight > 1) {
            spread += summary.spread;
            repeats += summary.weight - 1;
        }
        check_cancel_at(cell);
    }
    units.centre = centred ? lowest + offset : 0;

    /* Dividing before squaring keeps tiny rewards from underflowing. */
    double reach = fmax(fabs(highest - units.centre), fabs(lowest - units.centre)), squares = 0;
    for (uint32_t cell = 0; reach > 0 && cell < count; cell++) {
        double gap = (numbers_at(&history->mean, cell) - units.centre) / reach;
        squares += numbers_at(&history->weight, cell) / total * gap * gap;
        check_cancel_at(cell);
    }
    double repeat_sd = repeats > 0 ? sqrt(spread) / sqrt(repeats * units.mean_weight) : 0;
    units.scale = fmax(hypot(reach * sqrt(squares), repeat_sd), reach * 1e-6);
    units.flat = units.scale < 1e-300;
    if (units.flat)
        units.scale = 1;
    units.repeat_variance = (repeat_sd / units.scale) * (repeat_sd / units.scale);
    units.repeat_evidence = fmin(repeats, MOST_REPEAT_EVIDENCE);
    return units;
}

void restore_units(Model *model, const Units *units)
{
    double scale = units->flat ? 0 : units->scale, root = sqrt(scale);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < model->ids[side].count; i++) {
            double *values = model_row(model, side, i);
            double *variances = model->variances[side] + model_offset(model, side, i);
            for (uint32_t k = 0; k <= model->rank; k++) {
                double unit = k == 0 ? scale : root;
                values[k] *= unit;
                variances[k] *= unit * unit;
            }
            check_cancel_at(i);
        }
    model->stray_variance *= scale * scale;
    model->mean = units->centre + scale * model->mean;
    model->noise_sd *= scale * sqrt(units->mean_weight);
}

ObservedSide observed_side_new(uint32_t ids, uint32_t observations, bool weighted)
{
    return (ObservedSide){ids,
                          NEW_ZEROED(uint32_t, (size_t)ids + 1),
                          NEW_ZEROED(uint32_t, (size_t)observations + PREFETCH_AHEAD),
                          NEW(double, observations),
                          weighted ? NEW(double, observations) : NULL,
                          NEW_ZEROED(double, ids)};
}

Observations observations_laid_out(const Pairs *history, bool weighted)
{
    const Pattern *pattern = &history->pattern;
    uint32_t count = pairs_count(history);
    require_memory(2.0 * count * (sizeof(uint32_t) + (1 + weighted) * sizeof(double)));
    ObservedSide workers = observed_side_new(pattern->rows, count, weighted);
    ObservedSide jobs = observed_side_new(pattern->columns, count, weighted);
    copy_bytes(workers.start, pattern->start, ((size_t)pattern->rows + 1) * sizeof(uint32_t));
    uint32_t *next = pattern_column_starts(pattern);
    copy_bytes(jobs.start, next, ((size_t)pattern->columns + 1) * sizeof(uint32_t));
    for (Cell cell = {0}; next_cell(pattern, &cell);) {
        workers.partner[cell.number] = cell.column;
        jobs.partner[next[cell.column]++] = cell.row;
    }
    release(next);
    return (Observations){{workers, jobs}, count, count};
}

void observations_add_up(Observations *observed)
{
    for (ObservedSide *side = observed->side; side < observed->side + SIDES; side++)
        for (uint32_t i = 0; i < side->count; i++) {
            double total = 0;
            for (uint32_t at = side->start[i]; at < side->start[i + 1]; at++) {
                total += observed_weight(side, at);
                check_cancel_at(at);
            }
            side->total_weight[i] = total;
            check_cancel_at(i);
        }
}

void observations_release(Observations *observed)
{
    for (ObservedSide *side = observed->side; side < observed->side + SIDES; side++) {
        release(side->partner);
        release(side->reward);
        release(side->weight);
    }
}

Observations observations_of(const Pairs *history, const Units *units)
{
    bool weighted = history->weight.form != NUMBERS_CONSTANT ||
                    fabs(history->weight.constant / units->mean_weight - 1) > 1e-12;
    Observations observed = observations_laid_out(history, weighted);
    ObservedSide *workers = &observed.side[WORKERS], *jobs = &observed.side[JOBS];
    uint32_t *next = CLONE(uint32_t, jobs->start, jobs->count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        uint32_t at = next[cell.column]++;
        workers->reward[cell.number] = jobs->reward[at] =
            (numbers_at(&history->mean, cell.number) - units->centre) / units->scale;
        if (weighted)
            workers->weight[cell.number] = jobs->weight[at] = GREATER(
                numbers_at(&history->weight, cell.number) / units->mean_weight, LEAST_WEIGHT);
    }
    release(next);
    observations_add_up(&observed);
    return observed;
}

Ridge ridge_over(const ObservedSide *side, uint32_t width, uint32_t stride, RidgeWorkspace *work)
{
    return (Ridge){.width = width,
                   .stride = stride,
                   .start = side->start,
                   .partner = side->partner,
                   .reward = side->reward,
                   .weight = side->weight,
                   .work = work};
}
