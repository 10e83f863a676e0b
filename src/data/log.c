#include "data/log.h"

#include "base/memory.h"
#include "data/columns_format.h"
#include "data/limits.h"

/* In the count of rows. */
#define HAS_PENDING ((uint64_t)1 << 32)

Pattern pattern_repeated(const Pattern *pattern, const Numbers *repeats, uint32_t count)
{
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)pattern->rows + 1),
             *index = NEW(uint32_t, count), next = 0;
    for (Cell cell = {0}; next_cell(pattern, &cell);) {
        for (uint32_t left = (uint32_t)numbers_at(repeats, cell.number); left > 0; left--) {
            index[next++] = cell.column;
            check_cancel_at(next);
        }
        start[cell.row + 1] = next;
    }
    for (uint32_t row = 0; row < pattern->rows; row++)
        start[row + 1] = GREATER(start[row + 1], start[row]);
    return (Pattern){pattern->rows, pattern->columns, start, index, false};
}

Attributes attributes_in(const Log *log, int side)
{
    uint32_t count = 0, *first = NEW_ZEROED(uint32_t, log->rows.ids[side].count);
    for (Cell cell = {0}; next_cell(&log->rows.pattern, &cell);) {
        uint32_t *row = &first[side == WORKERS ? cell.row : cell.column];
        *row = *row > 0 ? *row : cell.number + 1;
    }
    Ids ids = ids_filter(&log->rows.ids[side], first);
    for (uint32_t i = 0; i < log->rows.ids[side].count; i++)
        if (first[i] > 0)
            first[count++] = first[i] - 1;
    return (Attributes){ids, columns_picked(&log->contexts, first, count)};
}

static Numbers repeats_of(const Pairs *history)
{
    double *repeats = NEW_ZEROED(double, pairs_count(history));
    Cell pair = {0};
    for (Cell row = {0}; next_cell(&history->log->rows.pattern, &row); repeats[pair.number]++)
        if (row.number == 0 || row.row != pair.row || row.column != pair.column)
            next_cell(&history->pattern, &pair);
    return numbers_narrow(repeats, pairs_count(history));
}

void history_write(Writer *writer, const Pairs *history)
{
    const Log *log = history->log;
    uint32_t count = log ? pairs_count(&log->rows) : 0;
    pairs_write(writer, history);
    write_word(writer, count | (history->pending ? HAS_PENDING : 0));
    if (history->pending) {
        write_word(writer, history->pending->count);
        write_word(writer, history->pending->clock);
        write_array(writer, history->pending->times, history->pending->count, sizeof(double));
        writer->past_base = true;
    }
    if (count == 0)
        return;
    Scope scope = scope_open();
    Numbers repeats = repeats_of(history);
    numbers_write(writer, &repeats, pairs_count(history));
    scope_close(scope);
    summaries_write(writer, &log->rows);
    write_word(writer, log->clock);
    numbers_write(writer, &log->times, count);
    columns_write(writer, &log->contexts);
}

static const Pending *read_pending(Reader *reader)
{
    Pending pending = {.count = (uint32_t)read_word(reader, MAX_PAIRS, "count of rows")};
    pending.clock = (Clock)read_word(reader, CLOCK_COUNT - 1, "kind of time");
    pending.times = read_doubles(reader, pending.count,
                                 pending.clock == CLOCK_NUMBER ? MAX_REWARD : LAST_DAY, "time");
    if (pending.count == 0 || pending.clock == CLOCK_NONE)
        reader_reject(reader, "count of rows");
    return CLONE(Pending, &pending, 1);
}

Pairs *history_read(Reader *reader)
{
    Pairs *history = pairs_read(reader);
    uint64_t word = reader->version < 3 ? 0 : read_word(reader, UINT64_MAX, "count of rows");
    if ((reader->version > BASE_FORMAT ? word & ~HAS_PENDING : word) >
        LESSER(reader->length / sizeof(uint32_t), (size_t)MAX_PAIRS))
        reader_reject(reader, "count of rows");
    uint32_t count = (uint32_t)word;
    history->pending = word & HAS_PENDING ? read_pending(reader) : NULL;
    if (count == 0)
        return history;
    Numbers repeats = numbers_read(reader, pairs_count(history), 1, count, "count of rows");
    uint64_t total = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        total += (uint32_t)numbers_at(&repeats, cell.number);
    if (total != count)
        reader_reject(reader, "count of rows");
    Log *log = NEW_ZEROED(Log, 1);
    log->rows = (Pairs){.ids = {history->ids[WORKERS], history->ids[JOBS]},
                        .pattern = pattern_repeated(&history->pattern, &repeats, count)};
    summaries_read(reader, &log->rows);
    log->clock = (Clock)read_word(reader, CLOCK_COUNT - 1, "kind of time");
    log->times = log->clock > CLOCK_NUMBER
                     ? numbers_read(reader, count, FIRST_DAY, LAST_DAY, "time")
                     : numbers_read(reader, count, -MAX_REWARD, MAX_REWARD, "time");
    log->contexts = columns_read(reader, count);
    history->log = log;
    return history;
}
