#include "data/description.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

uint32_t encoding_numbers(const Encoding *encoding)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < encoding->field_count; i++)
        count += encoding->fields[i].kind == KIND_NUMBER;
    return count;
}

static void write_field(Writer *writer, const Field *field)
{
    write_word(writer, field->name);
    write_word(writer, field->kind);
    write_word(writer, field->count);
    write_double(writer, field->on_level);
    write_double(writer, field->on_fit);
    if (field->kind == KIND_NUMBER)
        write_array(writer, field->knots, KNOTS, sizeof(double));
    if (field->kind == KIND_TAGS)
        ids_write(writer, &field->tags);
}

void description_write(Writer *writer, const Description *description)
{
    const Encoding *encoding = &description->encoding;
    write_word(writer, encoding->names.count);
    write_word(writer, encoding->field_count);
    ids_write(writer, &encoding->names);
    for (uint32_t i = 0; i < encoding->field_count; i++)
        write_field(writer, &encoding->fields[i]);
    write_array(writer, encoding->centre, encoding->feature_count - encoding->landmarks.rows,
                sizeof(double));
    write_array(writer, encoding->scale, encoding->feature_count - encoding->landmarks.rows,
                sizeof(double));
    write_word(writer, encoding->landmarks.rows);
    write_double(writer, encoding->bandwidth);
    const Matrix matrices[] = {encoding->landmarks, description->coefficients,
                               description->covariance};
    for (size_t i = 0; i < LENGTH_OF(matrices); i++)
        write_array(writer, matrices[i].values, matrices[i].rows * matrices[i].columns,
                    sizeof(double));
}

static const double *read_doubles(Reader *reader, size_t count, double largest, const char *name)
{
    const double *numbers = read_array(reader, count, sizeof(double));
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(numbers[i]) <= largest))
            reader_reject(reader, name);
        check_cancel_at(i);
    }
    return numbers;
}

static Field read_field(Reader *reader, const Encoding *encoding)
{
    Field field = {.first = encoding->feature_count};
    field.name = (uint32_t)read_word(reader, MAX_ATTRIBUTES, "attribute");
    field.kind = (uint32_t)read_word(reader, KIND_COUNT - 1, "kind of attribute");
    field.count = (uint32_t)read_word(reader, MAX_FEATURES - field.first, "count of features");
    field.on_level = read_double(reader, 0, MAX_EFFECT, "attribute's effect");
    field.on_fit = read_double(reader, 0, MAX_EFFECT, "attribute's effect");
    if (field.name >= encoding->names.count ||
        (field.kind == KIND_NUMBER && field.count != NUMBER_FEATURES))
        reader_reject(reader, "attribute");
    if (field.kind == KIND_TAGS)
        field.tags = ids_read(reader, field.count);
    if (field.kind == KIND_NUMBER)
        field.knots = read_doubles(reader, KNOTS, MAX_REWARD, "quantile");
    for (int i = 1; field.knots && i < KNOTS; i++)
        if (field.knots[i] < field.knots[i - 1])
            reader_reject(reader, "quantile");
    return field;
}

static Matrix read_matrix(Reader *reader, size_t rows, size_t columns, double largest)
{
    /* A description that has been read is never written to. */
    return (Matrix){
        (double *)read_doubles(reader, rows * columns, largest, "attribute's coefficient"), rows,
        columns, columns};
}

const Description *description_read(Reader *reader, uint32_t width)
{
    Description *description = NEW_ZEROED(Description, 1);
    Encoding *encoding = &description->encoding;
    uint32_t names = (uint32_t)read_word(reader, MAX_ATTRIBUTES, "count of attributes");
    encoding->field_count =
        (uint32_t)read_word(reader, (uint64_t)names * KIND_COUNT, "count of attributes");
    encoding->names = ids_read(reader, names);
    encoding->fields = NEW(Field, encoding->field_count);
    for (uint32_t i = 0; i < encoding->field_count; i++) {
        encoding->fields[i] = read_field(reader, encoding);
        encoding->feature_count += encoding->fields[i].count;
    }
    encoding->centre = read_doubles(reader, encoding->feature_count, 2 * MAX_REWARD, "feature");
    encoding->scale = read_doubles(reader, encoding->feature_count, 1e200, "feature");
    uint32_t landmarks = (uint32_t)read_word(reader, MOST_LANDMARKS, "count of landmarks");
    encoding->bandwidth = read_double(reader, 0, DBL_MAX, "bandwidth");
    encoding->landmarks = read_matrix(reader, landmarks, encoding_numbers(encoding), MAX_REWARD);
    encoding->feature_count += landmarks;
    description->coefficients = read_matrix(reader, encoding->feature_count + 1, width, MAX_EFFECT);
    description->covariance = read_matrix(reader, width, width, MAX_EFFECT * MAX_EFFECT);
    return description;
}

const Description *description_copy(const Description *description)
{
    Writer writer = {NULL, 0};
    description_write(&writer, description);
    writer = (Writer){NEW(uint8_t, writer.length), 0};
    description_write(&writer, description);
    Reader reader = {writer.bytes, writer.length, 0, VALUE_MODEL, FORMAT_VERSION};
    return description_read(&reader, (uint32_t)description->covariance.rows);
}
