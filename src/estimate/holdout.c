#include "estimate/holdout.h"

#include "base/memory.h"
#include "data/changes.h"
#include "estimate/setting.h"

double *misses_of(const Model *model, const Pairs *holdout)
{
    const Pairs *rows = observations_in(holdout);
    double *misses = NEW(double, pairs_count(rows));
    Scope scope = scope_open();
    const uint32_t *workers = ids_locate(&rows->ids[WORKERS], &model->ids[WORKERS]),
                   *jobs = ids_locate(&rows->ids[JOBS], &model->ids[JOBS]);
    Changes changes = changes_over(model->changes, rows->ids);
    SettingReader *settings = settings_of_history(model, holdout);
    PlacedPair pair;
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);) {
        uint32_t worker = workers[cell.row], job = jobs[cell.column];
        const Setting *setting = setting_at(settings, cell.number);
        if (setting)
            place_pair(model, setting, worker, job, &pair);
        double estimate = setting ? pair.forecast.mean
                          : worker == NO_ID && job == NO_ID && model->scale.link == LINK_IDENTITY
                              ? clamp(model->mean, model->lower, model->upper)
                              : model_estimate(model, worker, job);
        misses[cell.number] = numbers_at(&rows->mean, cell.number) -
                              (estimate + change_at(&changes, cell.row, cell.column));
    }
    scope_close(scope);
    return misses;
}

double model_rmse(const Model *model, const Pairs *holdout)
{
    const Pairs *rows = observations_in(holdout);
    double *misses = misses_of(model, holdout), squares = 0;
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);)
        squares +=
            numbers_at(&rows->weight, cell.number) * misses[cell.number] * misses[cell.number] +
            numbers_at(&rows->spread, cell.number);
    release(misses);
    return sqrt(squares) / sqrt(pairs_total_weight(rows));
}
