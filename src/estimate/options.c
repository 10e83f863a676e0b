#include "estimate/options.h"

#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

FitOptions fit_defaults(Method method)
{
    return (FitOptions){method, RANK_NOT_SET, NOT_SET, true, -INFINITY, INFINITY, 0};
}

uint32_t rank_limit(const Pairs *history, const FitOptions *options)
{
    uint32_t limit = LESSER(history->ids[WORKERS].count, history->ids[JOBS].count);
    limit = LESSER(limit, (uint32_t)MAX_FIT_RANK);
    return options->rank == RANK_NOT_SET ? limit : LESSER(limit, (uint32_t)options->rank);
}
