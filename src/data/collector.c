#include "data/collector.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "data/limits.h"

enum { FEWEST_TO_POOL = 4096, SCATTER_AHEAD = 16 };

/* HyperLogLog on 256 registers: within about 7%, and it overstates small counts harmlessly. */
static double estimate_distinct(const Collector *collector)
{
    enum { REGISTERS = 256 };
    uint8_t longest[REGISTERS] = {0};
    for (uint32_t i = 0; i < collector->count; i++) {
        uint64_t hash =
            mix_bits((uint64_t)collector->rows[i].worker << 32 | collector->rows[i].job);
        uint8_t run = (uint8_t)(__builtin_clzll(hash | (REGISTERS - 1)) + 1);
        if (run > longest[hash % REGISTERS])
            longest[hash % REGISTERS] = run;
        check_cancel_at(i);
    }
    double sum = 0;
    for (int i = 0; i < REGISTERS; i++)
        sum += ldexp(1, -longest[i]);
    return 0.72 * REGISTERS * REGISTERS / sum;
}

/* Groups the rows by worker, as items with the key job << 32 | row. Sets each group's end. */
static Keyed *group_by_worker(const Collector *collector, uint32_t *const place[SIDES],
                              uint32_t *end)
{
    const CollectedRow *rows = collector->rows;
    uint32_t workers = collector->ids[WORKERS].count;
    uint32_t *next = NEW_ZEROED(uint32_t, workers);
    for (uint32_t i = 0; i < collector->count; i++) {
        next[rows[i].worker]++;
        check_cancel_at(i);
    }
    for (uint32_t i = 0; i < workers; i++) {
        end[place[WORKERS][i]] = next[i];
        check_cancel_at(i);
    }
    for (uint32_t i = 1; i < workers; i++)
        end[i] += end[i - 1];
    for (uint32_t i = 0; i < workers; i++) {
        next[i] = end[place[WORKERS][i]] - next[i];
        check_cancel_at(i);
    }
    Keyed *items = NEW(Keyed, collector->count);
    for (uint32_t i = 0; i < collector->count; i++) {
        if (i + SCATTER_AHEAD < collector->count)
            __builtin_prefetch(&items[next[rows[i + SCATTER_AHEAD].worker]], 1);
        items[next[rows[i].worker]++] =
            (Keyed){(uint64_t)place[JOBS][rows[i].job] << 32 | i, {.number = rows[i].mean}};
        check_cancel_at(i);
    }
    release(next);
    return items;
}

/* Pools the rows into pairs; `place` gives each id's index among `ids`. */
static Pairs *pool_rows(const Collector *collector, const Ids ids[SIDES],
                        uint32_t *const place[SIDES])
{
    uint32_t workers = ids[WORKERS].count, longest = 0;
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)workers + 1);
    Keyed *items = group_by_worker(collector, place, start + 1);
    for (uint32_t worker = 0; worker < workers; worker++)
        longest = GREATER(longest, start[worker + 1] - start[worker]);
    Keyed *scratch = NEW(Keyed, longest);

    PairsAssembly assembly =
        pairs_begin(ids, LESSER(collector->count, (size_t)workers * ids[JOBS].count));
    for (uint32_t worker = 0; worker < workers; worker++) {
        sort_by_upper_half(items + start[worker], scratch, start[worker + 1] - start[worker],
                           ids[JOBS].count);
        for (uint32_t at = start[worker]; at < start[worker + 1]; at++) {
            CollectedDetail detail = {1, 0};
            if (collector->details)
                detail = collector->details[(uint32_t)items[at].key];
            pairs_append(&assembly, worker, (uint32_t)(items[at].key >> 32),
                         (Summary){items[at].number, detail.weight, detail.spread});
            check_cancel_at(at);
        }
    }
    release(scratch);
    release(items);
    release(start);
    return pairs_finish(&assembly);
}

Pairs *collector_pairs(const Collector *collector)
{
    Ids ids[SIDES];
    uint32_t *place[SIDES];
    for (int side = 0; side < SIDES; side++)
        ids[side] = id_table_sorted(&collector->ids[side], &place[side]);
    return pool_rows(collector, ids, place);
}

static void require_capacity(const Collector *collector, size_t capacity, bool details)
{
    size_t row_bytes = sizeof(CollectedRow) + (details ? sizeof(CollectedDetail) : 0);
    require_memory((double)(capacity * row_bytes + id_table_bytes(&collector->ids[WORKERS]) +
                            id_table_bytes(&collector->ids[JOBS])));
}

static void add_details(Collector *collector)
{
    require_capacity(collector, collector->capacity, true);
    collector->details = NEW(CollectedDetail, collector->capacity);
    for (uint32_t i = 0; i < collector->count; i++) {
        collector->details[i] = (CollectedDetail){1, 0};
        check_cancel_at(i);
    }
}

static inline void append_row(Collector *collector, uint32_t worker, uint32_t job, Summary summary)
{
    if (!collector->details && (summary.weight != 1 || summary.spread != 0))
        add_details(collector);
    if (collector->details)
        collector->details[collector->count] = (CollectedDetail){summary.weight, summary.spread};
    collector->rows[collector->count++] = (CollectedRow){worker, job, summary.mean};
}

static void pool_repeats(Collector *collector)
{
    Scope scope = scope_open();
    Ids ids[SIDES] = {{.count = collector->ids[WORKERS].count},
                      {.count = collector->ids[JOBS].count}};
    uint32_t larger = GREATER(ids[WORKERS].count, ids[JOBS].count);
    uint32_t *unmoved = NEW(uint32_t, larger);
    for (uint32_t i = 0; i < larger; i++)
        unmoved[i] = i;
    Pairs *pooled = pool_rows(collector, ids, (uint32_t *const[]){unmoved, unmoved});
    scope_leave(scope);
    collector->count = 0;
    for (Cell cell = {0}; next_cell(&pooled->pattern, &cell);)
        append_row(collector, cell.row, cell.column, pairs_summary(pooled, cell.number));
    scope_close(scope);
}

static void make_room(Collector *collector)
{
    if (collector->count >= FEWEST_TO_POOL &&
        estimate_distinct(collector) < 0.4 * collector->count) {
        pool_repeats(collector);
        if (collector->count <= collector->capacity / 2)
            return;
    }
    if (collector->capacity >= MAX_PAIRS)
        fail(FAULT_LIMIT, "cannot collect more than %d pairs", MAX_PAIRS);
    uint32_t capacity = GREATER(2 * collector->capacity, 4);
    require_capacity(collector, capacity, collector->details != NULL);
    collector->rows = RESIZE(CollectedRow, collector->rows, capacity);
    if (collector->details)
        collector->details = RESIZE(CollectedDetail, collector->details, capacity);
    collector->capacity = capacity;
}

void collector_add(Collector *collector, const IdKey *worker, const IdKey *job, Summary summary)
{
    if (collector->count == collector->capacity)
        make_room(collector);
    append_row(collector, id_table_add(&collector->ids[WORKERS], worker),
               id_table_add(&collector->ids[JOBS], job), summary);
}

void collector_add_pairs(Collector *collector, const Pairs *pairs)
{
    uint32_t *index[SIDES];
    for (int side = 0; side < SIDES; side++) {
        index[side] = NEW(uint32_t, pairs->ids[side].count);
        for (uint32_t i = 0; i < pairs->ids[side].count; i++) {
            IdKey key = id_key(ids_at(&pairs->ids[side], i));
            index[side][i] = id_table_add(&collector->ids[side], &key);
            check_cancel_at(i);
        }
    }
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
        if (collector->count == collector->capacity)
            make_room(collector);
        append_row(collector, index[WORKERS][cell.row], index[JOBS][cell.column],
                   pairs_summary(pairs, cell.number));
    }
    release(index[WORKERS]);
    release(index[JOBS]);
}
