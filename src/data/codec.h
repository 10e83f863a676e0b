/*
 * The building blocks of the stored formats (docs/formats.md): little-endian words and arrays,
 * each padded to 8 bytes. A reader trusts nothing, and hands out arrays in place where it can.
 */
#ifndef MATCHMC_CODEC_H
#define MATCHMC_CODEC_H

#include "base/runtime.h"

/* A value is written in the base format unless it has a part that needs a later one. */
enum { BASE_FORMAT = 3, FORMAT_VERSION = 4 };

typedef enum { VALUE_PAIRS, VALUE_MODEL, VALUE_POLICY } ValueKind;

const char *value_kind_name(ValueKind kind);

/* With no bytes, a writer only measures. */
typedef struct {
    uint8_t *bytes;
    size_t length;
    bool canonical; /* for comparing: nothing is narrowed that the base format can hold */
    bool past_base; /* such a part has been written */
} Writer;

/* Comes last, once the format is known, into the first word. */
void write_header(const Writer *writer, ValueKind kind);
void write_word(Writer *writer, uint64_t word);
/* Returns the flag, for use in an `if` around what it announces. */
bool write_flag(Writer *writer, bool flag);
void write_double(Writer *writer, double number);
void write_array(Writer *writer, const void *items, size_t count, size_t size);

typedef struct {
    const uint8_t *bytes;
    size_t length, position;
    ValueKind kind;
    uint32_t version;
} Reader;

/* Checks the header. The bytes must outlive whatever is read from them. */
Reader reader_open(const void *bytes, size_t length, ValueKind kind);
/* Checks that nothing is left over. */
void reader_close(const Reader *reader);
bool value_is(const void *bytes, size_t length, ValueKind kind);
/* By the header alone. Damaged bytes pass for a kind whose reader rejects them. */
ValueKind value_kind_of(const void *bytes, size_t length);
_Noreturn void reader_reject(const Reader *reader, const char *problem);

uint64_t read_word(Reader *reader, uint64_t largest, const char *name);
bool read_flag(Reader *reader);
double read_double(Reader *reader, double lowest, double highest, const char *name);
const void *read_array(Reader *reader, size_t count, size_t size);
/* Arrays whose numbers are at most this large in size. */
const double *read_doubles(Reader *reader, size_t count, double largest, const char *name);
const float *read_floats(Reader *reader, size_t count, double largest, const char *name);

#endif
