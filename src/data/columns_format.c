#include "data/columns_format.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

/* In the count of names: each vector is one entry that holds its length, and its numbers follow. */
#define NARROW_VECTORS ((uint64_t)1 << 32)

static inline bool in_vector(const Columns *columns, uint32_t at)
{
    return columns->keys[at] % KIND_COUNT == KIND_VECTOR;
}

/* How many numbers the vectors have, or 0 if single precision would change one. */
static uint32_t narrow_numbers(const Columns *columns)
{
    uint32_t count = 0;
    for (uint32_t at = 0; at < columns_entries(columns); at++) {
        double value = columns->values[at];
        if (in_vector(columns, at) && !(fabs(value) <= FLT_MAX && (float)value == value))
            return 0;
        count += in_vector(columns, at);
        check_cancel_at(at);
    }
    return count;
}

static void write_entries(Writer *writer, const Columns *columns)
{
    write_array(writer, columns->start, (size_t)columns->rows + 1, sizeof(uint32_t));
    write_array(writer, columns->keys, columns_entries(columns), sizeof(uint16_t));
    write_array(writer, columns->values, columns_entries(columns), sizeof(double));
}

static void write_narrowed(Writer *writer, const Columns *columns, uint32_t count)
{
    Scope scope = scope_open();
    size_t most = columns->rows;
    for (uint32_t at = 1; at < columns_entries(columns); at++) {
        most += !in_vector(columns, at) || columns->keys[at] != columns->keys[at - 1];
        check_cancel_at(at);
    }
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)columns->rows + 1), next = 0;
    uint16_t *keys = NEW(uint16_t, most);
    double *values = NEW(double, most);
    float *numbers = NEW(float, count), *number = numbers;
    for (uint32_t row = 0; row < columns->rows; start[++row] = next)
        for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
            bool vector = in_vector(columns, at);
            if (!vector || next == start[row] || keys[next - 1] != columns->keys[at]) {
                keys[next] = columns->keys[at];
                values[next++] = vector ? 0 : columns->values[at];
            }
            if (vector) {
                values[next - 1]++;
                *number++ = (float)columns->values[at];
            }
            check_cancel_at(at);
        }
    write_entries(
        writer, &(Columns){.rows = columns->rows, .start = start, .keys = keys, .values = values});
    write_array(writer, numbers, count, sizeof(float));
    writer->past_base = true;
    scope_close(scope);
}

void columns_write(Writer *writer, const Columns *columns)
{
    uint32_t narrow = writer->canonical ? 0 : narrow_numbers(columns);
    write_word(writer, columns->names.count | (narrow > 0 ? NARROW_VECTORS : 0));
    write_word(writer, columns->tags.count);
    ids_write(writer, &columns->names);
    ids_write(writer, &columns->tags);
    if (narrow > 0)
        write_narrowed(writer, columns, narrow);
    else
        write_entries(writer, columns);
}

static void read_entries(Reader *reader, Columns *columns)
{
    columns->start = read_array(reader, (size_t)columns->rows + 1, sizeof(uint32_t));
    for (uint32_t row = 0; row < columns->rows; row++) {
        if (columns->start[0] != 0 || columns->start[row + 1] < columns->start[row])
            reader_reject(reader, "context");
        check_cancel_at(row);
    }
    columns->keys = read_array(reader, columns_entries(columns), sizeof(uint16_t));
    columns->values = read_doubles(reader, columns_entries(columns), MAX_REWARD, "context");
    for (uint32_t at = 0; at < columns_entries(columns); at++) {
        if (columns->keys[at] >= columns->names.count * KIND_COUNT ||
            (columns->keys[at] % KIND_COUNT == KIND_TAGS &&
             !(columns->values[at] >= 0 && columns->values[at] < columns->tags.count)))
            reader_reject(reader, "context");
        check_cancel_at(at);
    }
}

static Columns read_widened(Reader *reader, const Columns *narrow)
{
    size_t count = 0, entries = 0;
    for (uint32_t at = 0; at < columns_entries(narrow); at++) {
        double length = in_vector(narrow, at) ? narrow->values[at] : 1;
        if (length < 1 || length > MAX_VECTOR_LENGTH || (entries += (size_t)length) > MAX_PAIRS)
            reader_reject(reader, "context");
        count += in_vector(narrow, at) ? (size_t)length : 0;
        check_cancel_at(at);
    }
    const float *numbers = read_floats(reader, count, FLT_MAX, "context");
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)narrow->rows + 1), next = 0;
    uint16_t *keys = NEW(uint16_t, entries);
    double *values = NEW(double, entries);
    for (uint32_t row = 0; row < narrow->rows; start[++row] = next)
        for (uint32_t at = narrow->start[row]; at < narrow->start[row + 1]; at++) {
            bool vector = in_vector(narrow, at);
            for (uint32_t end = next + (vector ? (uint32_t)narrow->values[at] : 1); next < end;
                 next++) {
                keys[next] = narrow->keys[at];
                values[next] = vector ? *numbers++ : narrow->values[at];
                check_cancel_at(next);
            }
        }
    return (Columns){narrow->names, narrow->tags, narrow->rows, start, keys, values, NULL};
}

Columns columns_read(Reader *reader, uint32_t rows)
{
    uint64_t word = read_word(reader, UINT64_MAX, "count of keys"),
             names = reader->version > BASE_FORMAT ? word & ~NARROW_VECTORS : word;
    if (names > MAX_ATTRIBUTES)
        reader_reject(reader, "count of keys");
    uint32_t tags = (uint32_t)read_word(reader, MAX_IDS, "count of tags");
    Columns columns = {.names = ids_read(reader, (uint32_t)names), .rows = rows};
    columns.tags = ids_read(reader, tags);
    read_entries(reader, &columns);
    return word & NARROW_VECTORS ? read_widened(reader, &columns) : columns;
}
