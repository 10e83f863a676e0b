#include "estimate/options.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

FitOptions fit_defaults(Method method)
{
    return (FitOptions){.method = method,
                        .rank = RANK_NOT_SET,
                        .lambda = NOT_SET,
                        .effects = true,
                        .lower = -INFINITY,
                        .upper = INFINITY,
                        .family = FAMILY_AUTO,
                        .pair_effects = true,
                        .robust = true,
                        .noise_sd = NOT_SET};
}

void check_noise_suits_family(double noise_sd, int32_t family)
{
    if (noise_sd != NOT_SET && family != FAMILY_AUTO && family != FAMILY_NORMAL)
        fail(FAULT_ARGUMENT, "noise_sd is an option of family 'normal' only");
}

uint32_t rank_limit(const Pairs *history, const FitOptions *options)
{
    uint32_t limit = LESSER(history->ids[WORKERS].count, history->ids[JOBS].count);
    limit = LESSER(limit, (uint32_t)MAX_FIT_RANK);
    return options->rank == RANK_NOT_SET ? limit : LESSER(limit, (uint32_t)options->rank);
}
