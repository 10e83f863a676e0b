#include "estimate/prepare/prepare.h"

#include "estimate/prepare/choice.h"
#include "estimate/prepare/copies.h"
#include "estimate/prepare/outliers.h"
#include "estimate/prepare/survey.h"
#include "estimate/timeline.h"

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
    for (int side = 0; side < SIDES; side++)
        input.options.attributes[side] =
            interpreted_attributes(options->attributes[side], options->quiet);
    /* A pair is then a worker. */
    input.options.pair_effects &= !has_only_any_job(history->ids);
    input.scaled_family = choose_family(input.history, &input.options);
    return input;
}
