#include "estimate/prepare/prepare.h"

#include "base/memory.h"
#include "estimate/prepare/choice.h"
#include "estimate/prepare/copies.h"
#include "estimate/prepare/outliers.h"
#include "estimate/prepare/survey.h"
#include "estimate/timeline.h"

/* Gives each row a job of its own. */
static const Pairs *with_single_jobs(const Pairs *history)
{
    Log *log = CLONE(Log, history->log, 1);
    uint32_t count = pairs_count(&log->rows), *jobs = NEW(uint32_t, count);
    for (uint32_t row = 0; row < count; row++)
        jobs[row] = row;
    log->rows.ids[JOBS] = ids_counting(count);
    log->rows.pattern =
        (Pattern){log->rows.pattern.rows, count, log->rows.pattern.start, jobs, false};
    Pairs *single = CLONE(Pairs, &log->rows, 1);
    single->log = log;
    single->pending = history->pending;
    return single;
}

Prepared prepare(const Pairs *history, const FitOptions *options)
{
    if (options->family != FAMILY_AUTO && options->family != FAMILY_BOUNDED)
        check_rewards(plain_family((FamilyId)options->family), observations_in(history));
    Outliers outliers =
        options->robust ? find_outliers(history, OUTLIER_GAP) : (Outliers){.rest = history};
    if (!options->quiet)
        warn_of_outliers(
            &outliers,
            "Correct the data, or keep such rewards with complete(..., robust => false).");
    if (options->effects)
        outliers.rest = without_undated(outliers.rest, options->quiet);
    if (!options->quiet)
        warn_of_copies(history);
    Prepared input = {options->effects ? interpreted_history(outliers.rest, options->quiet)
                                       : outliers.rest,
                      outliers.count, .options = *options};
    if (has_only_any_job(history->ids) && options->attributes[JOBS])
        fail(FAULT_ARGUMENT, "job_attributes need a log with the column \"job\"");
    for (int side = 0; side < SIDES; side++)
        input.options.attributes[side] =
            interpreted_attributes(options->attributes[side], options->quiet);
    if (has_only_any_job(history->ids) && input.history->log)
        input.history = with_single_jobs(input.history);
    /* Summed by worker, their rows have nothing in common but the worker. */
    input.options.pair_effects &= !has_only_any_job(history->ids);
    input.scaled_family = choose_family(input.history, &input.options);
    return input;
}
