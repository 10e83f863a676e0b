#include "data/schema.h"

#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "data/limits.h"
#include "data/meaning.h"

enum { DAYS_A_WEEK = 7 };

void schema_write(Writer *writer, const Schema *schema, uint32_t names)
{
    write_array(writer, schema->meanings, names, 1);
    write_array(writer, schema->filled, names, 1);
    write_word(writer, schema->dated | schema->hourly << 1 | schema->weekly << 2 |
                           schema->of_single_jobs << 3);
    write_double(writer, schema->as_of);
    write_double(writer, schema->day_start);
    writer->past_base = true;
}

const Schema *schema_read(Reader *reader, uint32_t names)
{
    Schema schema = {.meanings = read_array(reader, names, 1)};
    schema.filled = read_array(reader, names, 1);
    uint64_t flags = read_word(reader, 15, "flag");
    schema.dated = flags & 1;
    schema.hourly = flags & 2;
    schema.weekly = flags & 4;
    schema.of_single_jobs = flags & 8;
    schema.as_of = read_double(reader, -MAX_REWARD, MAX_REWARD, "time");
    schema.day_start = read_double(reader, 0, 1, "time");
    return CLONE(Schema, &schema, 1);
}

typedef struct {
    const Columns *given;
    const Schema *schema;
    /* By the given tag, from its first use: its meaning, and its number among `tags` plus 1. */
    Meaning *meanings;
    uint32_t *numbers;
    IdTable tags;
    /* The entries, which are only counted while there is no room for them. */
    uint16_t *keys;
    double *values;
    size_t count;
    uint32_t name;
    double time; /* of the row */
} Interpreter;

static inline void emit(Interpreter *to, EntryKind kind, double value)
{
    if (to->keys) {
        to->keys[to->count] = (uint16_t)(to->name * KIND_COUNT + kind);
        to->values[to->count] = clamp(value, -MAX_REWARD, MAX_REWARD) + 0.0;
    }
    to->count++;
}

static void emit_label(Interpreter *to, double number)
{
    char digits[32];
    IdKey key =
        number >= 0 && number < SMALL_ID_BOUND && number == floor(number)
            ? (IdKey){.tag = (uint32_t)number}
            : id_key((Id){digits, (uint32_t)snprintf(digits, sizeof digits, "%.*g",
                                                     number == floor(number) ? 17 : 15, number)});
    emit(to, KIND_TAGS, id_table_add(&to->tags, &key));
}

static void emit_text(Interpreter *to, uint32_t tag, bool by_digest)
{
    Id text = ids_at(&to->given->tags, tag);
    if (by_digest && has_category(text)) {
        IdKey key = id_key((Id){text.text, DIGEST_BYTES});
        emit(to, KIND_TAGS, id_table_add(&to->tags, &key));
        return;
    }
    if (to->numbers[tag] == 0) {
        Scope scope = scope_open();
        IdKey key = id_key(to->schema ? category_of(text) : text);
        to->numbers[tag] = 1 + id_table_add(&to->tags, &key);
        scope_close(scope);
    }
    emit(to, KIND_TAGS, to->numbers[tag] - 1);
}

static void emit_cycles(Interpreter *to, double time, bool hourly)
{
    double local = time - (hourly ? to->schema->day_start : 0), day = floor(local);
    /* To the second, so that equal hours of different days are equal. */
    if (hourly)
        emit(to, KIND_NUMBER, rint((local - day) * 86400) / 3600);
    if (to->schema->weekly)
        emit_label(to, day - DAYS_A_WEEK * floor(day / DAYS_A_WEEK));
}

static void interpret_text(Interpreter *to, uint32_t tag, unsigned means, bool alone)
{
    if (to->meanings[tag].kind == TEXT_KINDS)
        to->meanings[tag] = meaning_of(ids_at(&to->given->tags, tag));
    Meaning text = to->meanings[tag];
    if (text.kind == TEXT_BLANK ||
        (text.kind == TEXT_NOT_FINITE && means & (MEANS_QUANTITY | MEANS_TIME | MEANS_VECTOR)))
        return;
    if (alone && means & MEANS_TIME && text.kind >= TEXT_DATE) {
        double from = !to->schema->dated ? 0 : isnan(to->time) ? to->schema->as_of : to->time;
        emit_cycles(to, text.value, text.kind == TEXT_TIMESTAMP);
        emit(to, KIND_VECTOR, rint((text.value - from) * 86400));
        return;
    }
    bool counts = alone && means & MEANS_QUANTITY && is_quantity(text.kind);
    if (counts)
        emit(to, KIND_NUMBER, text.value);
    if (counts && means & MEANS_LABEL)
        emit_label(to, text.value);
    if (!counts)
        emit_text(to, tag, means & BY_DIGEST);
}

/* The entries of one name in one row. */
static void interpret_value(Interpreter *to, uint32_t first, uint32_t end)
{
    const Columns *given = to->given;
    unsigned means = to->schema->meanings[to->name];
    size_t before = to->count;
    bool vector = false;
    for (uint32_t at = first; means & MEANS_VECTOR && at < end; at++)
        vector |= given->keys[at] % KIND_COUNT == KIND_VECTOR;
    for (uint32_t at = first; at < end; at++) {
        EntryKind kind = given->keys[at] % KIND_COUNT;
        double value = given->values[at];
        if (vector)
            emit(to, KIND_VECTOR, kind == KIND_VECTOR ? value : NAN);
        else if (kind == KIND_TAGS)
            interpret_text(to, (uint32_t)value, means, end - first == 1);
        else if (kind == KIND_NUMBER && (means & MEANS_QUANTITY || !(means & MEANS_LABEL)))
            emit(to, KIND_NUMBER, value);
        if (!vector && (kind == KIND_VECTOR || (kind == KIND_NUMBER && means & MEANS_LABEL)))
            emit_label(to, value);
    }
    if (to->count == before)
        emit(to, KIND_NULL, 0);
}

static void copy_value(Interpreter *to, uint32_t first, uint32_t end)
{
    for (uint32_t at = first; at < end; at++)
        if (to->given->keys[at] % KIND_COUNT == KIND_TAGS)
            emit_text(to, (uint32_t)to->given->values[at], true);
        else
            emit(to, to->given->keys[at] % KIND_COUNT, to->given->values[at]);
}

static void interpret_rows(Interpreter *to, const Ids *names, const double *times, uint32_t *start)
{
    const Columns *given = to->given;
    const uint8_t *meanings = to->schema ? to->schema->meanings : NULL;
    const uint32_t *name_of = ids_locate(&given->names, names);
    uint32_t *seen_in = NEW_ZEROED(uint32_t, names->count), *implied = NEW(uint32_t, names->count),
             count = 0;
    for (uint32_t name = 0; meanings && name < names->count; name++)
        if (meanings[name] & (MEANS_CYCLES | ABSENT_IS_MISSING))
            implied[count++] = name;
    for (uint32_t row = 0; row < given->rows; start[++row] = (uint32_t)to->count) {
        to->time = times ? times[row] : NAN;
        for (uint32_t first = given->start[row], end = first; first < given->start[row + 1];
             first = end) {
            while (end < given->start[row + 1] &&
                   given->keys[end] / KIND_COUNT == given->keys[first] / KIND_COUNT)
                end++;
            to->name = name_of[given->keys[first] / KIND_COUNT];
            if (to->name == NO_ID || seen_in[to->name] == row + 1 ||
                (meanings && meanings[to->name] & (MEANS_ROWS_TIME | MEANS_CYCLES)))
                continue;
            seen_in[to->name] = row + 1;
            (meanings ? interpret_value : copy_value)(to, first, end);
        }
        for (uint32_t at = 0; at < count; at++) {
            to->name = implied[at];
            if (meanings[to->name] & MEANS_CYCLES && !isnan(to->time))
                emit_cycles(to, to->time, to->schema->hourly);
            else if (!(meanings[to->name] & MEANS_CYCLES) && seen_in[to->name] != row + 1)
                emit(to, KIND_NULL, 0);
        }
        if (to->count > MAX_PAIRS)
            fail(FAULT_LIMIT, "attributes or contexts cannot have more than %d values", MAX_PAIRS);
        if (row % 64 == 63 || to->count - start[row] > 1000)
            check_cancel();
    }
}

Columns interpret(const Columns *given, const Ids *names, const Schema *schema, const double *times)
{
    Interpreter to = {.given = given,
                      .schema = schema,
                      .meanings = NEW(Meaning, given->tags.count),
                      .numbers = NEW_ZEROED(uint32_t, given->tags.count),
                      .tags = id_table_begin()};
    for (uint32_t tag = 0; tag < given->tags.count; tag++)
        to.meanings[tag].kind = TEXT_KINDS;
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)given->rows + 1), *places;
    interpret_rows(&to, names, times, start);
    to.keys = NEW(uint16_t, to.count);
    to.values = NEW(double, to.count);
    to.count = 0;
    interpret_rows(&to, names, times, start);
    Ids tags = id_table_sorted(&to.tags, &places);
    for (size_t at = 0; at < to.count; at++) {
        if (to.keys[at] % KIND_COUNT == KIND_TAGS)
            to.values[at] = places[(uint32_t)to.values[at]];
        check_cancel_at(at);
    }
    release(to.meanings);
    return (Columns){*names, tags, given->rows, start, to.keys, to.values, schema};
}
