#include "data/encoding_format.h"

#include "base/memory.h"
#include "data/inducing_points.h"
#include "data/limits.h"
#include "data/projections.h"
#include "data/schema.h"

static const double LONGEST_LINE = 1e6;
/* In the count of names. */
#define HAS_SCHEMA ((uint64_t)1 << 32)

void encoding_write(Writer *writer, const Encoding *encoding)
{
    write_word(writer, encoding->names.count | (encoding->schema ? HAS_SCHEMA : 0));
    write_word(writer, encoding->field_count);
    write_word(writer, (uint64_t)inducing_point_count(encoding) << 48 |
                           (uint64_t)projection_count(encoding) << 32 | encoding->column_count);
    ids_write(writer, &encoding->names);
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        const uint64_t words[] = {field->name, field->kind, field->columns, field->tags.count,
                                  field->saw_missing};
        write_array(writer, words, LENGTH_OF(words), sizeof(uint64_t));
        write_double(writer, field->on_level);
        write_double(writer, field->on_fit);
        if (field->kind == KIND_TAGS) {
            ids_write(writer, &field->tags);
            numbers_write(writer, &field->tag_codes, field->tags.count);
        }
    }
    for (const Coding *coding = encoding->columns;
         coding < encoding->columns + encoding->column_count; coding++) {
        write_word(writer, coding->count);
        if (!coding->knots)
            continue;
        write_array(writer, coding->knots, coding->count, sizeof(double));
        write_array(writer, coding->by_size, coding->count, sizeof(float));
        write_array(writer, coding->by_rank, coding->count, sizeof(float));
    }
    if (projection_count(encoding) > 0)
        projections_write(writer, encoding->projections);
    if (inducing_point_count(encoding) > 0)
        inducing_points_write(writer, encoding->inducing_points);
    if (!encoding->schema)
        return;
    schema_write(writer, encoding->schema, encoding->names.count);
    write_word(writer, encoding->noisy_count);
    write_array(writer, encoding->noisy_columns, encoding->noisy_count, sizeof(uint32_t));
    write_array(writer, encoding->noise_factors, (size_t)encoding->noisy_count * CODES,
                sizeof(float));
}

static Field read_field(Reader *reader, const Encoding *encoding, uint32_t columns_left)
{
    Field field = {.name = (uint32_t)read_word(reader, MAX_ATTRIBUTES, "key")};
    field.kind = (uint32_t)read_word(reader, KIND_VECTOR, "kind of value");
    field.columns = (uint32_t)read_word(reader, columns_left, "count of columns");
    uint32_t tags =
        (uint32_t)read_word(reader, field.kind == KIND_TAGS ? MAX_FEATURES : 0, "count of tags");
    field.saw_missing = read_flag(reader);
    field.on_level = read_double(reader, 0, MAX_EFFECT, "column's effect");
    field.on_fit = read_double(reader, 0, MAX_EFFECT, "column's effect");
    if (field.name >= encoding->names.count || field.columns == 0 ||
        (field.kind != KIND_VECTOR && field.columns > 1))
        reader_reject(reader, "key");
    field.tags = field.kind == KIND_TAGS ? ids_read(reader, tags) : ids_empty();
    if (field.kind == KIND_TAGS)
        field.tag_codes = numbers_read(reader, tags, 0, MISSING_CODE - 1, "code");
    return field;
}

static void read_coding(Reader *reader, Coding *coding, bool of_tags)
{
    coding->count = (uint32_t)read_word(reader, MISSING_CODE, "count of codes");
    if (coding->count == 0)
        reader_reject(reader, "count of codes");
    if (of_tags)
        return;
    coding->knots = read_doubles(reader, coding->count, MAX_REWARD, "knot");
    coding->by_size = read_floats(reader, coding->count, LONGEST_LINE, "line");
    coding->by_rank = read_floats(reader, coding->count, LONGEST_LINE, "line");
    for (uint32_t i = 1; i < coding->count; i++)
        if (!(coding->knots[i] > coding->knots[i - 1]))
            reader_reject(reader, "knot");
}

static void read_noise_factors(Reader *reader, Encoding *encoding)
{
    size_t count = encoding->noisy_count =
        (uint32_t)read_word(reader, encoding->column_count, "count of columns");
    encoding->noisy_columns = read_array(reader, count, sizeof(uint32_t));
    encoding->noise_factors = read_floats(reader, count * CODES, LONGEST_LINE, "noise");
    for (size_t at = 0; at < count * CODES; at++)
        if (encoding->noisy_columns[at / CODES] >= encoding->column_count ||
            !(encoding->noise_factors[at] > 0))
            reader_reject(reader, "noise");
}

Encoding encoding_read(Reader *reader)
{
    uint64_t word = read_word(reader, UINT64_MAX, "count of keys");
    if ((reader->version > BASE_FORMAT ? word & ~HAS_SCHEMA : word) > MAX_ATTRIBUTES)
        reader_reject(reader, "count of keys");
    uint32_t names = (uint32_t)word,
             fields = (uint32_t)read_word(reader, (uint64_t)names * KIND_COUNT, "count of keys");
    uint64_t counts = read_word(reader, UINT64_MAX, "count of columns");
    uint32_t columns = (uint32_t)counts, projections = (uint16_t)(counts >> 32),
             inducing_points = (uint32_t)(counts >> 48);
    if (columns > MAX_FEATURES || projections > MOST_PROJECTIONS ||
        inducing_points > MOST_INDUCING_POINTS)
        reader_reject(reader, "count of columns");
    Encoding encoding = {.names = ids_read(reader, names),
                         .fields = NEW(Field, fields),
                         .columns = NEW(Coding, columns)};
    while (encoding.field_count < fields) {
        encoding_append(&encoding, read_field(reader, &encoding, columns - encoding.column_count));
        if (encoding.feature_count > 2 * MAX_FEATURES)
            reader_reject(reader, "count of features");
    }
    if (encoding.column_count != columns)
        reader_reject(reader, "count of columns");
    for (Coding *coding = encoding.columns; coding < encoding.columns + columns; coding++)
        read_coding(reader, coding, encoding.fields[coding->field].kind == KIND_TAGS);
    if (projections > 0)
        projections_read(reader, &encoding, projections);
    if (inducing_points > 0)
        inducing_points_read(reader, &encoding, inducing_points);
    if (word & HAS_SCHEMA) {
        encoding.schema = schema_read(reader, names);
        read_noise_factors(reader, &encoding);
    }
    return encoding;
}
