#include "data/changes.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

Changes changes_over(const Pairs *changes, const Ids ids[SIDES])
{
    if (!changes)
        return (Changes){0};
    return (Changes){changes,
                     {ids_locate(&ids[WORKERS], &changes->ids[WORKERS]),
                      ids_locate(&ids[JOBS], &changes->ids[JOBS])}};
}

double change_of(const Pairs *changes, uint32_t worker, uint32_t job)
{
    uint32_t cell =
        worker == NO_ID || job == NO_ID ? NO_CELL : pattern_find(&changes->pattern, worker, job);
    return cell == NO_CELL ? 0 : numbers_at(&changes->mean, cell);
}

const Pairs *pairs_adjusted(const Pairs *pairs, const Pairs *changes)
{
    Changes located = changes_over(changes, pairs->ids);
    double *means = NEW(double, pairs_count(pairs));
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
        means[cell.number] =
            numbers_at(&pairs->mean, cell.number) + change_at(&located, cell.row, cell.column);
        if (fabs(means[cell.number]) > MAX_REWARD)
            fail(FAULT_RANGE, "value out of range: an adjusted score is beyond %g", MAX_REWARD);
    }
    Pairs *adjusted = CLONE(Pairs, pairs, 1);
    adjusted->mean = numbers_narrow(means, pairs_count(pairs));
    return adjusted;
}

const Model *model_adjusted(const Model *model, const Pairs *changes)
{
    if (pairs_count(changes) == 0)
        return model;
    Model *adjusted = CLONE(Model, model, 1);
    adjusted->changes =
        model->changes ? pairs_overlay(pairs_adjusted(model->changes, changes), changes) : changes;
    /* It is no extension of its base any more. */
    adjusted->base = 0;
    adjusted->base_observations = 0;
    return adjusted;
}
