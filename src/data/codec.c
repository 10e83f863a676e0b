#include "data/codec.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/limits.h"

enum { WORD = 8, MAGIC_BYTES = 4 };

static const struct {
    const char *name, *magic;
} KINDS[] = {{"pairs", "MMCp"}, {"model", "MMCm"}, {"policy", "MMCo"}};

static const bool LITTLE_ENDIAN_HOST = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;

const char *value_kind_name(ValueKind kind)
{
    return KINDS[kind].name;
}

/* Copies between the host's byte order and the stored one. */
static void copy_items(uint8_t *target, const uint8_t *source, size_t count, size_t size)
{
    if (LITTLE_ENDIAN_HOST) {
        copy_bytes(target, source, count * size);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        for (size_t byte = 0; byte < size; byte++)
            target[i * size + byte] = source[i * size + size - 1 - byte];
        check_cancel_at(i);
    }
}

void write_array(Writer *writer, const void *items, size_t count, size_t size)
{
    size_t bytes = count * size, padded = round_up(bytes, WORD);
    if (writer->bytes) {
        copy_items(writer->bytes + writer->length, items, count, size);
        memset(writer->bytes + writer->length + bytes, 0, padded - bytes);
    }
    writer->length += padded;
}

void write_word(Writer *writer, uint64_t word)
{
    write_array(writer, &word, 1, WORD);
}

bool write_flag(Writer *writer, bool flag)
{
    write_word(writer, flag);
    return flag;
}

void write_double(Writer *writer, double number)
{
    write_array(writer, &number, 1, WORD);
}

void write_header(const Writer *writer, ValueKind kind)
{
    uint8_t header[WORD] = {0, 0, 0, 0, writer->past_base ? FORMAT_VERSION : BASE_FORMAT};
    memcpy(header, KINDS[kind].magic, MAGIC_BYTES);
    if (writer->bytes)
        memcpy(writer->bytes, header, WORD);
}

void reader_reject(const Reader *reader, const char *problem)
{
    fail(FAULT_FORMAT, "invalid %s value: bad %s", value_kind_name(reader->kind), problem);
}

bool value_is(const void *bytes, size_t length, ValueKind kind)
{
    return length >= WORD && memcmp(bytes, KINDS[kind].magic, MAGIC_BYTES) == 0;
}

ValueKind value_kind_of(const void *bytes, size_t length)
{
    ValueKind kind = VALUE_PAIRS;
    while (kind < VALUE_POLICY && !value_is(bytes, length, kind))
        kind++;
    return kind;
}

Reader reader_open(const void *bytes, size_t length, ValueKind kind)
{
    Reader reader = {bytes, length, WORD, kind, 0};
    if (!value_is(bytes, length, kind))
        reader_reject(&reader, "header");
    if (length > MAX_VALUE_BYTES)
        reader_reject(&reader, "length");
    copy_items((uint8_t *)&reader.version, reader.bytes + MAGIC_BYTES, 1, sizeof reader.version);
    if (reader.version < 1 || reader.version > FORMAT_VERSION)
        fail(FAULT_VERSION,
             "%s value has format version %u, but this matchmc reads versions 1 to %d",
             value_kind_name(kind), reader.version, FORMAT_VERSION);
    return reader;
}

void reader_close(const Reader *reader)
{
    if (reader->position != reader->length)
        reader_reject(reader, "length");
}

static const uint8_t *take_bytes(Reader *reader, size_t count, size_t size)
{
    size_t left = reader->length - reader->position;
    if (count > left / size || round_up(count * size, WORD) > left)
        reader_reject(reader, "length");
    const uint8_t *bytes = reader->bytes + reader->position;
    for (size_t i = count * size; i % WORD != 0; i++)
        if (bytes[i] != 0)
            reader_reject(reader, "padding");
    reader->position += round_up(count * size, WORD);
    return bytes;
}

const void *read_array(Reader *reader, size_t count, size_t size)
{
    const uint8_t *bytes = take_bytes(reader, count, size);
    if (LITTLE_ENDIAN_HOST && (uintptr_t)bytes % size == 0)
        return bytes;
    uint8_t *items = allocate(count, size);
    copy_items(items, bytes, count, size);
    return items;
}

uint64_t read_word(Reader *reader, uint64_t largest, const char *name)
{
    uint64_t word;
    copy_items((uint8_t *)&word, take_bytes(reader, 1, WORD), 1, WORD);
    if (word > largest)
        reader_reject(reader, name);
    return word;
}

bool read_flag(Reader *reader)
{
    return read_word(reader, 1, "flag");
}

double read_double(Reader *reader, double lowest, double highest, const char *name)
{
    double number;
    copy_items((uint8_t *)&number, take_bytes(reader, 1, WORD), 1, WORD);
    if (!(number >= lowest && number <= highest))
        reader_reject(reader, name);
    return number;
}

static const void *read_reals(Reader *reader, size_t count, size_t size, double largest,
                              const char *name)
{
    const void *items = read_array(reader, count, size);
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(size == sizeof(float) ? ((const float *)items)[i]
                                         : ((const double *)items)[i]) <= largest))
            reader_reject(reader, name);
        check_cancel_at(i);
    }
    return items;
}

const double *read_doubles(Reader *reader, size_t count, double largest, const char *name)
{
    return read_reals(reader, count, sizeof(double), largest, name);
}

const float *read_floats(Reader *reader, size_t count, double largest, const char *name)
{
    return read_reals(reader, count, sizeof(float), largest, name);
}
