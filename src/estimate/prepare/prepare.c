#include "estimate/prepare/prepare.h"

#include "estimate/prepare/choice.h"
#include "estimate/prepare/outliers.h"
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
    if (!options->quiet && options->effects)
        warn_of_stray_times(outliers.rest);
    return (Prepared){outliers.rest, outliers.count, choose_family(outliers.rest, options)};
}
