#include "data/collector.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"

enum { FEWEST_TO_POOL = 4096, FEWEST_TO_QUEUE = 4096, FEWEST_TO_MERGE = 4096, REGISTERS = 256 };

/* HyperLogLog: within about 7%, and it overstates small counts harmlessly. */
typedef struct RepeatSketch {
    uint32_t rows_read;
    uint8_t longest[REGISTERS];
} RepeatSketch;

static double sketch_distinct(const RepeatSketch *sketch)
{
    double sum = 0;
    for (int i = 0; i < REGISTERS; i++)
        sum += ldexp(1, -sketch->longest[i]);
    return 0.72 * REGISTERS * REGISTERS / sum;
}

/* Reads no more rows than it takes to find enough distinct ones. */
static bool mostly_repeats(RepeatSketch *sketch, const LooseRows *rows)
{
    while (sketch_distinct(sketch) < 0.4 * rows->count) {
        if (sketch->rows_read == rows->count)
            return true;
        uint32_t end = LESSER(sketch->rows_read + rows->count / 8, rows->count);
        for (uint32_t i = sketch->rows_read; i < end; i++) {
            uint64_t hash =
                mix_bits((uint64_t)rows->codes[WORKERS][i] << 32 | rows->codes[JOBS][i]);
            uint8_t run = (uint8_t)(__builtin_clzll(hash | (REGISTERS - 1)) + 1);
            if (run > sketch->longest[hash % REGISTERS])
                sketch->longest[hash % REGISTERS] = run;
            check_cancel_at(i);
        }
        sketch->rows_read = end;
    }
    return false;
}

static void settle_codes(Collector *collector)
{
    for (int side = 0; side < SIDES; side++)
        if (collector->waiting[side])
            id_queue_settle(collector->waiting[side], &collector->rows.ids[side]);
}

const Pairs *collector_pairs(Collector *collector)
{
    const LooseRows *rows = &collector->rows;
    settle_codes(collector);
    if (!collector->merged)
        return loose_rows_sorted(rows);
    bool alone = rows->count == 0 && rows->ids[WORKERS].count == 0 && rows->ids[JOBS].count == 0;
    return alone ? collector->merged : pairs_merge(collector->merged, loose_rows_sorted(rows));
}

static size_t bytes_of_pairs(const Pairs *pairs)
{
    Writer measure = {0};
    if (pairs)
        pairs_write(&measure, pairs);
    return measure.length;
}

static size_t bytes_at(const Collector *collector, size_t capacity, bool details)
{
    const IdTable *ids = collector->rows.ids;
    size_t row_bytes =
        SIDES * sizeof(uint32_t) + sizeof(double) + (details ? sizeof(RowDetail) : 0);
    return capacity * row_bytes + id_table_bytes(&ids[WORKERS]) + id_table_bytes(&ids[JOBS]) +
           bytes_of_pairs(collector->merged);
}

size_t collector_bytes(const Collector *collector)
{
    return bytes_at(collector, collector->rows.count, collector->rows.details != NULL);
}

static void require_capacity(const Collector *collector, size_t capacity, bool details, size_t more)
{
    require_memory((double)(bytes_at(collector, capacity, details) + more));
}

static void add_details(Collector *collector)
{
    LooseRows *rows = &collector->rows;
    require_capacity(collector, collector->capacity, true, 0);
    rows->details = NEW(RowDetail, collector->capacity);
    for (uint32_t i = 0; i < rows->count; i++) {
        rows->details[i] = (RowDetail){1, 0, 1};
        check_cancel_at(i);
    }
}

static inline void append_row(Collector *collector, uint32_t worker, uint32_t job, Summary summary)
{
    LooseRows *rows = &collector->rows;
    if (!rows->details && (summary.weight != 1 || summary.row_weight != 1 || summary.spread != 0))
        add_details(collector);
    uint32_t row = rows->count++;
    if (rows->details)
        rows->details[row] = (RowDetail){summary.weight, summary.spread, summary.row_weight};
    rows->codes[WORKERS][row] = worker;
    rows->codes[JOBS][row] = job;
    rows->means[row] = summary.mean;
}

/* An id with no pair has no row to stand in, and so goes to the table whatever it is. */
static uint32_t *codes_of(Collector *collector, const Pairs *pairs, int side)
{
    uint32_t *codes = NEW_ZEROED(uint32_t, pairs->ids[side].count);
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);)
        codes[side == WORKERS ? cell.row : cell.column] = true;
    for (uint32_t i = 0; i < pairs->ids[side].count; i++) {
        IdKey key = id_key(ids_at(&pairs->ids[side], i));
        codes[i] = codes[i] ? id_code(&collector->rows.ids[side], &key)
                            : id_table_add(&collector->rows.ids[side], &key);
        check_cancel_at(i);
    }
    return codes;
}

static void pool_repeats(Collector *collector)
{
    Scope scope = scope_open();
    const Pairs *pooled = loose_rows_sorted(&collector->rows);
    scope_leave(scope);
    uint32_t *codes[SIDES] = {codes_of(collector, pooled, WORKERS),
                              codes_of(collector, pooled, JOBS)};
    collector->rows.count = 0;
    *collector->sketch = (RepeatSketch){0};
    for (Cell cell = {0}; next_cell(&pooled->pattern, &cell);)
        append_row(collector, codes[WORKERS][cell.row], codes[JOBS][cell.column],
                   pairs_summary(pooled, cell.number));
    release(codes[WORKERS]);
    release(codes[JOBS]);
    scope_close(scope);
}

static void make_room(Collector *collector)
{
    LooseRows *rows = &collector->rows;
    settle_codes(collector);
    if (rows->count >= FEWEST_TO_POOL) {
        if (!collector->sketch)
            collector->sketch = NEW_ZEROED(RepeatSketch, 1);
        if (mostly_repeats(collector->sketch, rows))
            pool_repeats(collector);
        if (rows->count <= collector->capacity / 2)
            return;
    }
    if (collector->capacity >= MAX_PAIRS)
        fail(FAULT_LIMIT, "cannot collect more than %d pairs", MAX_PAIRS);
    uint32_t capacity = GREATER(2 * collector->capacity, 4);
    require_capacity(collector, capacity, rows->details != NULL, 0);
    for (int side = 0; side < SIDES; side++)
        rows->codes[side] = RESIZE(uint32_t, rows->codes[side], capacity);
    rows->means = RESIZE(double, rows->means, capacity);
    if (rows->details)
        rows->details = RESIZE(RowDetail, rows->details, capacity);
    collector->capacity = capacity;
}

/* Sets the code of the last row's id, now or by the time that codes are settled. */
static void look_up(Collector *collector, int side, const IdKey *key)
{
    IdTable *table = &collector->rows.ids[side];
    uint32_t *code = &collector->rows.codes[side][collector->rows.count - 1];
    if (table->count < FEWEST_TO_QUEUE) {
        *code = id_code(table, key);
        return;
    }
    if (!collector->waiting[side])
        collector->waiting[side] = id_queue_new();
    id_queue_push(collector->waiting[side], table, key, code);
}

void collector_add(Collector *collector, const IdKey *worker, const IdKey *job, Summary summary)
{
    if (collector->rows.count == collector->capacity)
        make_room(collector);
    append_row(collector, worker->tag, job->tag, summary);
    if (worker->tag >= SMALL_ID_BOUND)
        look_up(collector, WORKERS, worker);
    if (job->tag >= SMALL_ID_BOUND)
        look_up(collector, JOBS, job);
}

static void merge_in(Collector *collector, const Pairs *pairs)
{
    require_capacity(collector, collector->capacity, collector->rows.details != NULL,
                     bytes_of_pairs(collector->merged) + bytes_of_pairs(pairs));
    Scope scope = scope_open();
    Pairs *merged = collector->merged ? pairs_merge(collector->merged, pairs) : pairs_copy(pairs);
    if (collector->merged) {
        for (int side = 0; side < SIDES; side++) /* a union may point into its inputs */
            merged->ids[side] = ids_copy(&merged->ids[side]);
        scope_close(collector->merged_scope);
    }
    scope_leave(scope);
    collector->merged = merged;
    collector->merged_scope = scope;
}

void collector_add_pairs(Collector *collector, const Pairs *pairs)
{
    /* A merge rewrites all that is held, so it must bring a fair share of that. */
    if (pairs_count(pairs) >= FEWEST_TO_MERGE &&
        bytes_of_pairs(pairs) >= bytes_of_pairs(collector->merged) / 8) {
        merge_in(collector, pairs);
        return;
    }
    uint32_t *codes[SIDES] = {codes_of(collector, pairs, WORKERS),
                              codes_of(collector, pairs, JOBS)};
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
        if (collector->rows.count == collector->capacity)
            make_room(collector);
        append_row(collector, codes[WORKERS][cell.row], codes[JOBS][cell.column],
                   pairs_summary(pairs, cell.number));
    }
    release(codes[WORKERS]);
    release(codes[JOBS]);
}
