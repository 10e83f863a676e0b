#include "data/collector.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "data/limits.h"

enum { FEWEST_TO_POOL = 4096, SCATTER_BATCH = 64 };

/* HyperLogLog on 256 registers: within about 7%, and it overstates small counts harmlessly. */
static double estimate_distinct(const Collector *collector)
{
    enum { REGISTERS = 256 };
    uint8_t longest[REGISTERS] = {0};
    for (uint32_t i = 0; i < collector->count; i++) {
        uint64_t hash = mix_bits((uint64_t)collector->rows[i].code[WORKERS] << 32 |
                                 collector->rows[i].code[JOBS]);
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
static Keyed *group_by_worker(const Collector *collector, const IdPlaces places[SIDES],
                              uint32_t *end)
{
    const CollectedRow *rows = collector->rows;
    const IdPlaces workers = places[WORKERS], jobs = places[JOBS];
    for (uint32_t i = 0; i < collector->count; i++) {
        end[id_place(&workers, rows[i].code[WORKERS])]++;
        check_cancel_at(i);
    }
    for (uint32_t i = 0, sum = 0; i < workers.ids.count; i++) {
        sum += end[i];
        end[i] = sum - end[i];
    }
    Keyed *items = NEW(Keyed, collector->count);
    /* The places of a batch are found first, so that the writes can all be under way at once. */
    for (uint32_t first = 0; first < collector->count; first += SCATTER_BATCH) {
        uint32_t count = LESSER(collector->count - first, (uint32_t)SCATTER_BATCH),
                 at[SCATTER_BATCH];
        for (uint32_t i = 0; i < count; i++) {
            at[i] = end[id_place(&workers, rows[first + i].code[WORKERS])]++;
            __builtin_prefetch(&items[at[i]], 1);
        }
        for (uint32_t i = 0, row = first; i < count; i++, row++)
            items[at[i]] = (Keyed){(uint64_t)id_place(&jobs, rows[row].code[JOBS]) << 32 | row,
                                   {.number = rows[row].mean}};
        check_cancel_at(first + SCATTER_BATCH - 1);
    }
    return items;
}

Pairs *collector_pairs(const Collector *collector)
{
    IdPlaces places[SIDES];
    for (int side = 0; side < SIDES; side++)
        places[side] = id_places(&collector->ids[side],
                                 collector->count > 0 ? &collector->rows->code[side] : NULL,
                                 collector->count, sizeof(CollectedRow) / sizeof(uint32_t));
    const Ids ids[SIDES] = {places[WORKERS].ids, places[JOBS].ids};
    uint32_t workers = ids[WORKERS].count, longest = 0;
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)workers + 1);
    Keyed *items = group_by_worker(collector, places, start + 1);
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
    collector->rows[collector->count++] = (CollectedRow){{worker, job}, summary.mean};
}

/* An id with no pair has no row to stand in, and so goes to the table whatever it is. */
static uint32_t *codes_of(Collector *collector, const Pairs *pairs, int side)
{
    uint32_t *codes = NEW_ZEROED(uint32_t, pairs->ids[side].count);
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);)
        codes[side == WORKERS ? cell.row : cell.column] = true;
    for (uint32_t i = 0; i < pairs->ids[side].count; i++) {
        IdKey key = id_key(ids_at(&pairs->ids[side], i));
        codes[i] = codes[i] ? id_code(&collector->ids[side], &key)
                            : id_table_add(&collector->ids[side], &key);
        check_cancel_at(i);
    }
    return codes;
}

static void pool_repeats(Collector *collector)
{
    Scope scope = scope_open();
    const Pairs *pooled = collector_pairs(collector);
    scope_leave(scope);
    uint32_t *codes[SIDES] = {codes_of(collector, pooled, WORKERS),
                              codes_of(collector, pooled, JOBS)};
    collector->count = 0;
    for (Cell cell = {0}; next_cell(&pooled->pattern, &cell);)
        append_row(collector, codes[WORKERS][cell.row], codes[JOBS][cell.column],
                   pairs_summary(pooled, cell.number));
    release(codes[WORKERS]);
    release(codes[JOBS]);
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
    append_row(collector, id_code(&collector->ids[WORKERS], worker),
               id_code(&collector->ids[JOBS], job), summary);
}

void collector_add_pairs(Collector *collector, const Pairs *pairs)
{
    uint32_t *codes[SIDES] = {codes_of(collector, pairs, WORKERS),
                              codes_of(collector, pairs, JOBS)};
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
        if (collector->count == collector->capacity)
            make_room(collector);
        append_row(collector, codes[WORKERS][cell.row], codes[JOBS][cell.column],
                   pairs_summary(pairs, cell.number));
    }
    release(codes[WORKERS]);
    release(codes[JOBS]);
}
