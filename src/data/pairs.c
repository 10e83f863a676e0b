#include "data/pairs.h"

#include "base/memory.h"
#include "data/limits.h"

static const double MAX_SPREAD = 4 * MAX_WEIGHT * MAX_REWARD * MAX_REWARD;

Summary summary_pool(Summary first, Summary second)
{
    double weight = first.weight + second.weight, step = second.mean - first.mean;
    /* Stepping from the heavier mean keeps a huge, light reward from swamping it in rounding. */
    double mean = first.weight >= second.weight ? first.mean + step * second.weight / weight
                                                : second.mean - step * first.weight / weight;
    double row_weight =
        first.row_weight == second.row_weight
            ? first.row_weight
            : (first.row_weight * first.weight + second.row_weight * second.weight) / weight;
    return (Summary){mean, weight,
                     first.spread + second.spread +
                         step * step * (first.weight * second.weight / weight),
                     row_weight};
}

PairsAssembly pairs_begin(const Ids ids[SIDES], size_t most_pairs)
{
    return (PairsAssembly){.ids = {ids[WORKERS], ids[JOBS]},
                           .pattern =
                               pattern_begin(ids[WORKERS].count, ids[JOBS].count, most_pairs),
                           .mean = NEW(double, most_pairs),
                           .capacity = most_pairs};
}

static void store_optional(const PairsAssembly *assembly, double **column, double usual,
                           uint32_t cell, double value)
{
    if (!*column) {
        if (value == usual)
            return;
        *column = NEW(double, assembly->capacity);
        for (uint32_t i = 0; i < cell; i++) {
            (*column)[i] = usual;
            check_cancel_at(i);
        }
    }
    (*column)[cell] = value;
}

static inline void check_total_weight(double weight)
{
    if (weight > MAX_WEIGHT)
        fail(FAULT_RANGE, "the total weight of a pair cannot exceed %g, but one has %g", MAX_WEIGHT,
             weight);
}

Summary summary_reweighed(Summary summary, double factor)
{
    check_total_weight(summary.weight * factor);
    return (Summary){summary.mean, summary.weight * factor,
                     LESSER(summary.spread * factor, MAX_SPREAD),
                     LESSER(summary.row_weight * factor, MAX_WEIGHT)};
}

void pairs_append(PairsAssembly *assembly, uint32_t worker, uint32_t job, Summary summary)
{
    PatternBuilder *pattern = &assembly->pattern;
    uint32_t cell = pattern->count - 1;
    if (pattern->count > 0 && pattern->open_row == worker && pattern->index[cell] == job) {
        Summary earlier = {assembly->mean[cell], assembly->weight ? assembly->weight[cell] : 1,
                           assembly->spread ? assembly->spread[cell] : 0,
                           assembly->row_weight ? assembly->row_weight[cell] : 1};
        summary = summary_pool(earlier, summary);
        check_total_weight(summary.weight);
        summary.spread = LESSER(summary.spread, MAX_SPREAD);
    } else {
        cell = pattern_append(pattern, worker, job);
    }
    assembly->mean[cell] = summary.mean + 0.0; /* -0 and 0 must not differ by the row order */
    store_optional(assembly, &assembly->weight, 1, cell, summary.weight);
    store_optional(assembly, &assembly->spread, 0, cell, summary.spread);
    store_optional(assembly, &assembly->row_weight, 1, cell, summary.row_weight);
}

Pairs *pairs_finish(PairsAssembly *assembly)
{
    uint32_t count = assembly->pattern.count;
    Pairs *pairs = NEW(Pairs, 1);
    *pairs = (Pairs){
        {assembly->ids[WORKERS], assembly->ids[JOBS]},
        pattern_finish(&assembly->pattern),
        numbers_narrow(assembly->mean, count),
        assembly->weight ? numbers_narrow(assembly->weight, count) : numbers_constant(1),
        assembly->spread ? numbers_narrow(assembly->spread, count) : numbers_constant(0),
        assembly->row_weight ? numbers_narrow(assembly->row_weight, count) : numbers_constant(1),
        NULL,
        NULL};
    return pairs;
}

Pairs *pairs_none(const Ids ids[SIDES])
{
    PairsAssembly assembly = pairs_begin(ids, 0);
    return pairs_finish(&assembly);
}

Pairs *pairs_copy(const Pairs *pairs)
{
    uint32_t count = pairs_count(pairs);
    Pairs *copy = NEW(Pairs, 1);
    *copy = (Pairs){{ids_copy(&pairs->ids[WORKERS]), ids_copy(&pairs->ids[JOBS])},
                    pattern_copy(&pairs->pattern),
                    numbers_copy(&pairs->mean, count),
                    numbers_copy(&pairs->weight, count),
                    numbers_copy(&pairs->spread, count),
                    numbers_copy(&pairs->row_weight, count),
                    NULL,
                    NULL};
    return copy;
}

/* Walks one input of a merge; the position is worker << 32 | job among the merged ids. */
typedef struct {
    const Pairs *pairs;
    uint32_t *place[SIDES];
    Cell cell;
    uint64_t position;
} MergeCursor;

static inline void cursor_advance(MergeCursor *cursor)
{
    cursor->position = UINT64_MAX;
    if (next_cell(&cursor->pairs->pattern, &cursor->cell))
        cursor->position = (uint64_t)cursor->place[WORKERS][cursor->cell.row] << 32 |
                           cursor->place[JOBS][cursor->cell.column];
}

static Pairs *join(const Pairs *first, const Pairs *second, bool pool)
{
    Ids ids[SIDES];
    MergeCursor cursors[2] = {{.pairs = first}, {.pairs = second}};
    for (int side = 0; side < SIDES; side++) {
        ids[side] = ids_union(&first->ids[side], &second->ids[side]);
        for (int i = 0; i < 2; i++)
            cursors[i].place[side] = ids_locate(&cursors[i].pairs->ids[side], &ids[side]);
    }
    PairsAssembly assembly = pairs_begin(ids, (size_t)pairs_count(first) + pairs_count(second));
    cursor_advance(&cursors[0]);
    cursor_advance(&cursors[1]);
    for (;;) {
        MergeCursor *next = &cursors[cursors[1].position < cursors[0].position];
        if (next->position == UINT64_MAX)
            return pairs_finish(&assembly);
        if (!pool && cursors[0].position == cursors[1].position)
            cursor_advance(&cursors[1]);
        pairs_append(&assembly, (uint32_t)(next->position >> 32), (uint32_t)next->position,
                     pairs_summary(next->pairs, next->cell.number));
        cursor_advance(next);
    }
}

Pairs *pairs_merge(const Pairs *first, const Pairs *second)
{
    return join(first, second, true);
}

Pairs *pairs_overlay(const Pairs *first, const Pairs *second)
{
    return join(first, second, false);
}

Pairs *pairs_reweighed(const Pairs *pairs, double factor, double least)
{
    PairsAssembly assembly = pairs_begin(pairs->ids, pairs_count(pairs));
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);) {
        Summary pair = summary_reweighed(pairs_summary(pairs, cell.number), factor);
        if (pair.weight >= GREATER(least, MIN_WEIGHT))
            pairs_append(&assembly, cell.row, cell.column, pair);
    }
    return pairs_finish(&assembly);
}

Pairs *pairs_trimmed(const Pairs *pairs)
{
    uint32_t *used[SIDES], *place[SIDES];
    Ids ids[SIDES];
    for (int side = 0; side < SIDES; side++)
        used[side] = NEW_ZEROED(uint32_t, pairs->ids[side].count);
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);)
        used[WORKERS][cell.row] = used[JOBS][cell.column] = 1;
    for (int side = 0; side < SIDES; side++) {
        ids[side] = ids_filter(&pairs->ids[side], used[side]);
        place[side] = ids_locate(&pairs->ids[side], &ids[side]);
    }
    PairsAssembly assembly = pairs_begin(ids, pairs_count(pairs));
    for (Cell cell = {0}; next_cell(&pairs->pattern, &cell);)
        pairs_append(&assembly, place[WORKERS][cell.row], place[JOBS][cell.column],
                     pairs_summary(pairs, cell.number));
    return pairs_finish(&assembly);
}

bool rewards_are_alike(const Pairs *pairs)
{
    double lowest, highest, widest;
    numbers_range(&pairs->spread, pairs_count(pairs), &lowest, &widest);
    numbers_range(&pairs->mean, pairs_count(pairs), &lowest, &highest);
    return widest == 0 && lowest == highest;
}

double pairs_total_weight(const Pairs *pairs)
{
    if (pairs->weight.form == NUMBERS_CONSTANT)
        return pairs->weight.constant * pairs_count(pairs);
    double total = 0;
    for (uint32_t cell = 0; cell < pairs_count(pairs); cell++) {
        total += numbers_at(&pairs->weight, cell);
        check_cancel_at(cell);
    }
    return total;
}

static bool each_is_one_row(const Pairs *pairs)
{
    if (pairs->weight.form == NUMBERS_CONSTANT && pairs->row_weight.form == NUMBERS_CONSTANT)
        return pairs->weight.constant == pairs->row_weight.constant;
    for (uint32_t cell = 0; cell < pairs_count(pairs); cell++) {
        if (numbers_at(&pairs->weight, cell) != numbers_at(&pairs->row_weight, cell))
            return false;
        check_cancel_at(cell);
    }
    return true;
}

/* Before format 3, rows are taken to have weighed 1, unless no pair shows that it had several. */
static Numbers read_row_weights(Reader *reader, const Pairs *pairs)
{
    if (reader->version < 3)
        return pairs->spread.form == NUMBERS_CONSTANT && pairs->spread.constant == 0
                   ? pairs->weight
                   : numbers_constant(1);
    return read_flag(reader)
               ? numbers_read(reader, pairs_count(pairs), 0, 2 * MAX_WEIGHT, "weight of a row")
               : pairs->weight;
}

void summaries_write(Writer *writer, const Pairs *pairs)
{
    uint32_t count = pairs_count(pairs);
    numbers_write(writer, &pairs->mean, count);
    numbers_write(writer, &pairs->weight, count);
    numbers_write(writer, &pairs->spread, count);
    if (write_flag(writer, !each_is_one_row(pairs)))
        numbers_write(writer, &pairs->row_weight, count);
}

void summaries_read(Reader *reader, Pairs *pairs)
{
    uint32_t count = pairs_count(pairs);
    pairs->mean = numbers_read(reader, count, -MAX_REWARD, MAX_REWARD, "reward");
    pairs->weight = numbers_read(reader, count, MIN_WEIGHT, MAX_WEIGHT, "weight");
    pairs->spread = numbers_read(reader, count, 0, MAX_SPREAD, "spread");
    pairs->row_weight = read_row_weights(reader, pairs);
}

void pairs_write(Writer *writer, const Pairs *pairs)
{
    write_word(writer, pairs->ids[WORKERS].count);
    write_word(writer, pairs->ids[JOBS].count);
    write_word(writer, pairs_count(pairs));
    ids_write(writer, &pairs->ids[WORKERS]);
    ids_write(writer, &pairs->ids[JOBS]);
    pattern_write(writer, &pairs->pattern);
    summaries_write(writer, pairs);
}

Pairs *pairs_read(Reader *reader)
{
    uint32_t workers = (uint32_t)read_word(reader, MAX_IDS, "count of workers");
    uint32_t jobs = (uint32_t)read_word(reader, MAX_IDS, "count of jobs");
    uint32_t count = (uint32_t)read_word(reader, MAX_PAIRS, "count of pairs");
    Pairs *pairs = NEW_ZEROED(Pairs, 1);
    pairs->ids[WORKERS] = ids_read(reader, workers);
    pairs->ids[JOBS] = ids_read(reader, jobs);
    pairs->pattern = pattern_read(reader, workers, jobs, count);
    summaries_read(reader, pairs);
    return pairs;
}
