#include "match/sized/problem.h"

#include <math.h>

#include "base/memory.h"

Packing packing_begin(const Market *market, const int64_t *capacities, size_t most_options)
{
    uint32_t workers = market->ids[WORKERS].count, jobs = market->ids[JOBS].count;
    Packing packing = {.workers = workers + 1,
                       .capacities = NEW_ZEROED(int64_t, workers + 1),
                       .seats = NEW_ZEROED(uint32_t, workers + 1),
                       .options = NEW(Option, most_options + jobs),
                       .start = NEW_ZEROED(size_t, jobs + 1),
                       .first_item = NEW_ZEROED(uint32_t, jobs + 1),
                       .least = INFINITY,
                       .most = -INFINITY,
                       .whole = true};
    copy_bytes(packing.capacities, capacities, workers * sizeof(int64_t));
    copy_bytes(packing.seats, market->capacity[WORKERS], workers * sizeof(uint32_t));
    return packing;
}

void packing_add(Packing *packing, uint32_t worker, int64_t size, double cost)
{
    packing->options[packing->count++] = (Option){cost, size, worker};
    packing->least = LESSER(packing->least, cost);
    packing->most = GREATER(packing->most, cost);
    packing->whole &= cost == floor(cost);
}

void packing_end_job(Packing *packing, uint32_t seats)
{
    packing->items += (uint32_t)LESSER(seats, packing->count - packing->start[packing->jobs]);
    packing->options[packing->count++] = (Option){0, 0, open_worker(packing)};
    packing->start[++packing->jobs] = packing->count;
    packing->first_item[packing->jobs] = packing->items;
}

void packing_prefer(Packing *packing, const uint32_t *workers, double share)
{
    packing->preferred = workers;
    packing->tie = packing->items > 0
                       ? share * (packing->most > packing->least ? packing->most - packing->least
                                                                 : fabs(packing->most) + 1)
                       : 0;
    for (uint32_t job = 0; job < packing->jobs; job++) {
        for (size_t at = packing->start[job]; at + 1 < packing->start[job + 1]; at++)
            packing->options[at].cost -=
                packing->options[at].worker == workers[job] ? packing->tie : 0;
        check_cancel();
    }
}
