#include "estimate/prepare/prepare.h"

#include "estimate/prepare/choice.h"
#include "estimate/prepare/slips.h"
#include "estimate/timeline.h"

Prepared prepare(const Pairs *history, const FitOptions *options)
{
    if (options->family != FAMILY_AUTO && options->family != FAMILY_BOUNDED)
        check_rewards(plain_placement((FamilyId)options->family), observations_in(history));
    Slips slips = options->robust ? find_slips(history, SLIP_GAP) : (Slips){.rest = history};
    if (!options->quiet)
        warn_of_slips(
            &slips, "Correct the data, or keep such rewards with complete(..., robust => false).");
    if (!options->quiet && options->effects)
        warn_of_stray_times(slips.rest);
    return (Prepared){slips.rest, slips.count, choose_placement(slips.rest, options)};
}
