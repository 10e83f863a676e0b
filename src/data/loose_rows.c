#include "data/loose_rows.h"

#include "base/memory.h"
#include "base/sort.h"

enum { VARIANCE_FACTOR_BATCH = 64 };

static uint32_t *worker_starts(const LooseRows *rows, const IdPlaces workers)
{
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)workers.ids.count + 1);
    for (uint32_t i = 0; i < rows->count; i++) {
        start[id_place(&workers, rows->codes[WORKERS][i]) + 1]++;
        check_cancel_at(i);
    }
    for (uint32_t worker = 0; worker < workers.ids.count; worker++)
        start[worker + 1] += start[worker];
    return start;
}

/* A row's mark is its mean, or its number where there is more to it than that. */
static void group_by_worker(const LooseRows rows, const IdPlaces workers, const IdPlaces jobs,
                            const uint32_t *start, uint32_t *job_at, double *mark_at)
{
    uint32_t *next = CLONE(uint32_t, start, workers.ids.count);
    /* The places of a batch are found first, so that the writes can all be under way at once. */
    for (uint32_t first = 0; first < rows.count; first += VARIANCE_FACTOR_BATCH) {
        uint32_t count = LESSER(rows.count - first, (uint32_t)VARIANCE_FACTOR_BATCH),
                 at[VARIANCE_FACTOR_BATCH];
        for (uint32_t i = 0; i < count; i++) {
            at[i] = next[id_place(&workers, rows.codes[WORKERS][first + i])]++;
            __builtin_prefetch(&job_at[at[i]], 1);
            __builtin_prefetch(&mark_at[at[i]], 1);
        }
        for (uint32_t i = 0, row = first; i < count; i++, row++) {
            job_at[at[i]] = id_place(&jobs, rows.codes[JOBS][row]);
            mark_at[at[i]] = rows.details ? row : rows.means[row];
        }
        check_cancel_at(first + VARIANCE_FACTOR_BATCH - 1);
    }
    release(next);
}

static inline Summary marked_summary(const LooseRows *rows, double mark)
{
    if (!rows->details)
        return one_row(mark, 1);
    uint32_t row = (uint32_t)mark;
    return (Summary){rows->means[row], rows->details[row].weight, rows->details[row].spread,
                     rows->details[row].row_weight};
}

Pairs *loose_rows_sorted(const LooseRows *rows)
{
    IdPlaces workers = id_places(&rows->ids[WORKERS], rows->codes[WORKERS], rows->count);
    IdPlaces jobs = id_places(&rows->ids[JOBS], rows->codes[JOBS], rows->count);
    uint32_t *start = worker_starts(rows, workers), longest = 0;
    for (uint32_t worker = 0; worker < workers.ids.count; worker++)
        longest = GREATER(longest, start[worker + 1] - start[worker]);
    Keyed *items = NEW(Keyed, 2 * (size_t)longest);

    /* The groups wait in the result's own arrays: each is read before anything overwrites it. */
    PairsAssembly assembly = pairs_begin((Ids[SIDES]){workers.ids, jobs.ids}, rows->count);
    group_by_worker(*rows, workers, jobs, start, assembly.pattern.index, assembly.mean);
    for (uint32_t worker = 0; worker < workers.ids.count; worker++) {
        uint32_t first = start[worker], count = start[worker + 1] - first;
        for (uint32_t i = 0; i < count; i++) {
            items[i] = (Keyed){(uint64_t)assembly.pattern.index[first + i] << 32 | i,
                               {.number = assembly.mean[first + i]}};
            check_cancel_at(i);
        }
        sort_by_upper_half(items, items + count, count, jobs.ids.count);
        for (uint32_t i = 0; i < count; i++) {
            pairs_append(&assembly, worker, (uint32_t)(items[i].key >> 32),
                         marked_summary(rows, items[i].number));
            check_cancel_at(first + i);
        }
    }
    release(items);
    release(start);
    return pairs_finish(&assembly);
}
