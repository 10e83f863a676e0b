#include "data/log_builder.h"

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "data/limits.h"

enum { ROWS_A_CHECK = 16 };

static void resize(LogBuilder *builder, uint32_t capacity)
{
    LooseRows *rows = &builder->rows;
    for (int side = 0; side < SIDES; side++)
        rows->codes[side] = RESIZE(uint32_t, rows->codes[side], capacity);
    rows->means = RESIZE(double, rows->means, capacity);
    rows->details = RESIZE(RowDetail, rows->details, capacity);
    builder->times = RESIZE(double, builder->times, capacity);
    builder->capacity = capacity;
}

LogBuilder *log_begin(void)
{
    LogBuilder *builder = NEW_ZEROED(LogBuilder, 1);
    builder->rows.ids[WORKERS] = id_table_begin();
    builder->rows.ids[JOBS] = id_table_begin();
    builder->contexts = columns_begin();
    builder->pending = NEW(double, 1);
    resize(builder, 4);
    return builder;
}

size_t log_bytes(const LogBuilder *builder)
{
    const LooseRows *rows = &builder->rows;
    return rows->count * (SIDES * sizeof(uint32_t) + 2 * sizeof(double) + sizeof(RowDetail)) +
           id_table_bytes(&rows->ids[WORKERS]) + id_table_bytes(&rows->ids[JOBS]) +
           columns_bytes(&builder->contexts) + builder->pending_count * sizeof(double);
}

static void note_clock(LogBuilder *builder, Clock clock)
{
    if (builder->rows.count > 0 && (clock == CLOCK_NONE) != (builder->clock == CLOCK_NONE))
        fail(FAULT_ARGUMENT,
             "either every row of a history has a time or none has, but only some of these do");
    if (builder->rows.count > 0 && (clock == CLOCK_NUMBER) != (builder->clock == CLOCK_NUMBER))
        fail(FAULT_ARGUMENT,
             "cannot merge a history whose times are numbers with one whose times are dates");
    builder->clock = GREATER(builder->clock, clock);
}

static void append_row(LogBuilder *builder, const uint32_t codes[SIDES], Summary summary,
                       Clock clock, double time)
{
    LooseRows *rows = &builder->rows;
    note_clock(builder, clock);
    if (rows->count % ROWS_A_CHECK == 0)
        require_memory((double)log_bytes(builder));
    if (rows->count == builder->capacity) {
        if (builder->capacity >= MAX_PAIRS)
            fail(FAULT_LIMIT, "cannot collect more than %d rows", MAX_PAIRS);
        resize(builder, builder->capacity + builder->capacity / 2);
    }
    for (int side = 0; side < SIDES; side++)
        rows->codes[side][rows->count] = codes[side];
    rows->means[rows->count] = summary.mean + 0.0;
    rows->details[rows->count] = (RowDetail){summary.weight, summary.spread, summary.row_weight};
    builder->times[rows->count++] = time + 0.0;
    columns_open_row(&builder->contexts);
}

void log_add(LogBuilder *builder, const IdKey ids[SIDES], Summary summary, Clock clock, double time)
{
    append_row(builder,
               (uint32_t[]){id_code(&builder->rows.ids[WORKERS], &ids[WORKERS]),
                            id_code(&builder->rows.ids[JOBS], &ids[JOBS])},
               summary, clock, time);
}

void log_add_pending(LogBuilder *builder, Clock clock, double time)
{
    if (builder->pending_count == builder->pending_capacity) {
        if (builder->pending_capacity >= MAX_PAIRS)
            fail(FAULT_LIMIT, "cannot collect more than %d rows", MAX_PAIRS);
        require_memory((double)log_bytes(builder));
        builder->pending_capacity += builder->pending_capacity / 2 + 4;
        builder->pending = RESIZE(double, builder->pending, builder->pending_capacity);
    }
    builder->pending[builder->pending_count++] = time + 0.0;
    builder->pending_clock = GREATER(builder->pending_clock, clock);
}

static const Pending *pending_of(const LogBuilder *builder)
{
    uint32_t count = builder->pending_count;
    if (count == 0)
        return NULL;
    double *times = NEW(double, count),
           reach = builder->pending_clock == CLOCK_NUMBER ? MAX_REWARD : LAST_DAY;
    const uint32_t *order = order_descending(builder->pending, count);
    for (uint32_t at = 0; at < count; at++)
        times[at] = clamp(builder->pending[order[at]], -reach, reach);
    return CLONE(Pending, (&(Pending){count, builder->pending_clock, times}), 1);
}

static uint32_t *unset(size_t count)
{
    return memset(NEW(uint32_t, count), 0xFF, count * sizeof(uint32_t));
}

void log_add_history(LogBuilder *builder, const Pairs *history, const bool *kept, double factor)
{
    const Pairs *rows = observations_in(history);
    const Log *log = history->log;
    for (uint32_t at = 0; !kept && factor > 0 && history->pending && at < history->pending->count;
         at++) {
        log_add_pending(builder, history->pending->clock, history->pending->times[at]);
        check_cancel_at(at);
    }
    Scope scope = scope_open();
    uint32_t *code_of[SIDES] = {unset(rows->ids[WORKERS].count), unset(rows->ids[JOBS].count)};
    ColumnsMap map = log ? columns_map(&log->contexts) : (ColumnsMap){0};
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);) {
        Summary row = summary_reweighed(pairs_summary(rows, cell.number), factor);
        if ((kept && !kept[cell.number]) || row.weight < MIN_WEIGHT)
            continue;
        uint32_t codes[SIDES] = {cell.row, cell.column};
        for (int side = 0; side < SIDES; side++) {
            uint32_t *code = &code_of[side][codes[side]];
            if (*code == NO_ID) {
                IdKey key = id_key(ids_at(&rows->ids[side], codes[side]));
                *code = id_code(&builder->rows.ids[side], &key);
            }
            codes[side] = *code;
        }
        append_row(builder, codes, row, log ? log->clock : CLOCK_NONE,
                   log ? numbers_at(&log->times, cell.number) : 0);
        if (log)
            columns_add_row(&builder->contexts, &log->contexts, cell.number, map);
    }
    scope_close(scope);
}

void log_add_ids(LogBuilder *builder, const Ids ids[SIDES])
{
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < ids[side].count; i++) {
            IdKey key = id_key(ids_at(&ids[side], i));
            id_table_add(&builder->rows.ids[side], &key);
            check_cancel_at(i);
        }
}

typedef struct {
    const LogBuilder *builder;
    const SortedColumns *contexts;
    uint64_t *digests; /* 0 until a tie calls for one */
} Ordering;

static uint64_t digest_at(const Ordering *ordering, uint64_t row)
{
    if (ordering->digests[row] == 0)
        ordering->digests[row] = sorted_digest(ordering->contexts, (uint32_t)row) | 1;
    return ordering->digests[row];
}

static bool row_is_before(const void *context, uint64_t first, uint64_t second)
{
    const Ordering *ordering = context;
    const LooseRows *rows = &ordering->builder->rows;
    const double *times = ordering->builder->times;
    if (times[first] != times[second])
        return times[first] < times[second];
    if (digest_at(ordering, first) != digest_at(ordering, second))
        return ordering->digests[first] < ordering->digests[second];
    if (rows->means[first] != rows->means[second])
        return rows->means[first] < rows->means[second];
    const RowDetail *left = &rows->details[first], *right = &rows->details[second];
    return left->weight != right->weight ? left->weight < right->weight
                                         : left->spread < right->spread;
}

/* Each item's key is worker << 32 | job. */
static Keyed *sorted_rows(const LogBuilder *builder, const IdPlaces places[SIDES],
                          const SortedColumns *contexts)
{
    const LooseRows *rows = &builder->rows;
    Keyed *items = NEW(Keyed, rows->count);
    Scope scope = scope_open();
    uint64_t *digests = NEW_ZEROED(uint64_t, rows->count);
    for (uint32_t i = 0; i < rows->count; i++) {
        items[i] = (Keyed){(uint64_t)id_place(&places[WORKERS], rows->codes[WORKERS][i]) << 32 |
                               id_place(&places[JOBS], rows->codes[JOBS][i]),
                           {i}};
        check_cancel_at(i);
    }
    sort_keyed(items, NEW(Keyed, rows->count), rows->count,
               &(TieBreak){row_is_before, &(Ordering){builder, contexts, digests}});
    scope_close(scope);
    return items;
}

static Numbers picked_numbers(const double *numbers, size_t step, const uint32_t *order,
                              uint32_t count)
{
    double *picked = NEW(double, count);
    for (uint32_t i = 0; i < count; i++) {
        picked[i] = numbers[order[i] * step];
        check_cancel_at(i);
    }
    return numbers_narrow(picked, count);
}

Pairs *log_finish(const LogBuilder *builder)
{
    const LooseRows *rows = &builder->rows;
    uint32_t count = rows->count, *order = NEW(uint32_t, count);
    IdPlaces places[SIDES] = {id_places(&rows->ids[WORKERS], rows->codes[WORKERS], count),
                              id_places(&rows->ids[JOBS], rows->codes[JOBS], count)};
    SortedColumns contexts = columns_sort(&builder->contexts);
    Keyed *items = sorted_rows(builder, places, &contexts);
    PairsAssembly assembly = pairs_begin((Ids[]){places[WORKERS].ids, places[JOBS].ids}, count);
    double *repeats = NEW_ZEROED(double, count);
    for (uint32_t i = 0; i < count; i++) {
        RowDetail detail = rows->details[order[i] = (uint32_t)items[i].index];
        pairs_append(
            &assembly, (uint32_t)(items[i].key >> 32), (uint32_t)items[i].key,
            (Summary){rows->means[order[i]], detail.weight, detail.spread, detail.row_weight});
        repeats[assembly.pattern.count - 1]++;
        check_cancel_at(i);
    }
    release(items);
    Pairs *history = pairs_finish(&assembly);
    history->pending = pending_of(builder);
    if (count == 0)
        return history;
    const size_t step = sizeof(RowDetail) / sizeof(double);
    Log log = {{.ids = {history->ids[WORKERS], history->ids[JOBS]},
                .pattern = pattern_repeated(&history->pattern,
                                            &(Numbers){NUMBERS_DOUBLE, 0, repeats}, count),
                .mean = picked_numbers(rows->means, 1, order, count),
                .weight = picked_numbers(&rows->details->weight, step, order, count),
                .spread = picked_numbers(&rows->details->spread, step, order, count),
                .row_weight = picked_numbers(&rows->details->row_weight, step, order, count)},
               builder->clock,
               picked_numbers(builder->times, 1, order, count),
               columns_finish(&contexts, order, count)};
    release(repeats);
    history->log = CLONE(Log, &log, 1);
    return history;
}

const Pairs *history_picked(const Pairs *history, const bool *kept, bool all_ids)
{
    if (history->log) {
        Scope scope = scope_open();
        LogBuilder *builder = log_begin();
        log_add_history(builder, history, kept, 1);
        if (all_ids)
            log_add_ids(builder, history->ids);
        scope_leave(scope);
        const Pairs *picked = log_finish(builder);
        scope_close(scope);
        return picked;
    }
    size_t count = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        count += kept[cell.number];
    PairsAssembly assembly = pairs_begin(history->ids, count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        if (kept[cell.number])
            pairs_append(&assembly, cell.row, cell.column, pairs_summary(history, cell.number));
    return all_ids ? pairs_finish(&assembly) : pairs_trimmed(pairs_finish(&assembly));
}
