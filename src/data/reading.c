#include "data/reading.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/inducing_points.h"
#include "data/projections.h"
#include "data/schema.h"

Reading reading_new(const Encoding *encoding, const Columns *source)
{
    size_t keys = (size_t)source->names.count * KIND_COUNT;
    Reading reading = {.encoding = encoding,
                       .source = source,
                       .field_of = NEW(uint32_t, keys),
                       .level_of = NEW(uint32_t *, encoding->field_count),
                       .rare_level = NEW(uint32_t, encoding->field_count),
                       .codes = NEW(uint8_t, columns_and_projections(encoding)),
                       .given = NEW(bool, encoding->field_count + projection_count(encoding)),
                       .uncertainties = NEW(double, encoding->field_count),
                       .spots = NEW(Spot, columns_and_projections(encoding)),
                       .nearness = encoding->inducing_points ? NEW(Nearness, 1) : NULL,
                       .levels = NEW(uint32_t, encoding->feature_count),
                       .seen_in = NEW_ZEROED(uint32_t, encoding->feature_count)};
    if (projection_count(encoding) > 0) {
        reading.cases = NEW_ZEROED(const uint8_t *, columns_and_projections(encoding));
        reading.case_codes =
            allocate(MOST_PROJECTIONS + MOST_PROJECTED, sizeof *reading.case_codes);
    }
    const uint32_t *name_of = ids_locate(&encoding->names, &source->names);
    memset(reading.field_of, 0xFF, keys * sizeof(uint32_t));
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        const Field *field = &encoding->fields[at];
        if (name_of[field->name] == NO_ID)
            continue;
        reading.field_of[name_of[field->name] * KIND_COUNT + field->kind] = at;
        if (field->kind != KIND_TAGS)
            continue;
        reading.level_of[at] = ids_locate(&source->tags, &field->tags);
        reading.rare_level[at] = encoding->schema ? ids_find(&field->tags, RARE_TAG) : NO_ID;
    }
    return reading;
}

static void add_level(Reading *reading, uint32_t feature)
{
    if (reading->seen_in[feature] != reading->rows_read)
        reading->levels[reading->level_count++] = feature;
    reading->seen_in[feature] = reading->rows_read;
}

static uint8_t nearest_code(const Coding *coding, double number)
{
    const double *knots = coding->knots;
    uint32_t at = 0, last = coding->count - 1;
    /* By quarters, whose three comparisons do not wait for each other. */
    for (uint32_t step = CODES / 4; step > 0; step /= 4)
        at += step * ((knots[LESSER(at + step, last)] <= number) +
                      (knots[LESSER(at + 2 * step, last)] <= number) +
                      (knots[LESSER(at + 3 * step, last)] <= number));
    at = LESSER(at, last);
    return (uint8_t)(at +
                     ((at < last) & (knots[LESSER(at + 1, last)] - number < number - knots[at])));
}

static float lean_of(const Coding *coding, uint32_t code, double number)
{
    double gap = number - coding->knots[code];
    uint32_t other = gap < 0 ? code - 1 : code + 1;
    return other < coding->count ? (float)(gap / fabs(coding->knots[other] - coding->knots[code]))
                                 : 0;
}

static void read_field_entries(Reading *reading, uint32_t at, const double *values, uint32_t count)
{
    const Encoding *encoding = reading->encoding;
    const Field *field = &encoding->fields[at];
    uint8_t *codes = reading->codes + field->first_column;
    if (field->kind != KIND_TAGS && count != field->columns)
        fail(FAULT_ARGUMENT, "a vector \"%s\" has %u numbers, but the others have %u",
             id_label(ids_at(&encoding->names, field->name)), count, field->columns);
    reading->given[at] = field->kind != KIND_TAGS;
    reading->uncertainties[at] = !reading->given[at];
    codes[0] = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (field->kind != KIND_TAGS) {
            const Coding *coding = &encoding->columns[field->first_column + i];
            codes[i] = isnan(values[i]) ? MISSING_CODE : nearest_code(coding, values[i]);
            if (reading->spots && codes[i] != MISSING_CODE)
                reading->spots[field->first_column + i] =
                    (Spot){.lean = lean_of(coding, codes[i], values[i]),
                           .overshoot = (float)overshoot_of(coding, codes[i], values[i])};
            continue;
        }
        uint32_t level = reading->level_of[at][(uint32_t)values[i]];
        /* Beside categories, an unknown one may be like any of them. A free text is only filled in.
         */
        if (level != NO_ID || (reading->rare_level[at] != NO_ID && field->tags.count == 1))
            reading->uncertainties[at] = 0;
        level = level == NO_ID ? reading->rare_level[at] : level;
        if (level == NO_ID)
            continue;
        /* Of several tags, rules see the rarest that has a code. */
        codes[0] = GREATER(codes[0], (uint8_t)numbers_at(&field->tag_codes, level));
        reading->given[at] = true;
        add_level(reading, field->first_feature + level);
    }
}

static void read_missing(Reading *reading, uint32_t at)
{
    const Field *field = &reading->encoding->fields[at];
    reading->given[at] = field->saw_missing;
    reading->uncertainties[at] = !field->saw_missing || field->kind != KIND_TAGS;
    if (field->saw_missing)
        add_level(reading, missing_feature(field));
}

void derive_features(Reading *reading)
{
    for (uint32_t column = 0; column < reading->encoding->column_count; column++)
        place_on_lines(&reading->encoding->columns[column], reading->codes[column],
                       &reading->spots[column]);
    read_projections(reading);
    read_inducing_points(reading);
}

void read_columns(Reading *reading, uint32_t row, bool averaging)
{
    const Encoding *encoding = reading->encoding;
    const Columns *source = reading->source;
    const double ABSENT = -1, NAMED = -2;
    reading->rows_read++;
    reading->level_count = 0;
    memset(reading->codes, MISSING_CODE, encoding->column_count);
    if (reading->spots)
        memset(reading->spots, 0, encoding->column_count * sizeof(Spot));
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        reading->given[at] = false;
        reading->uncertainties[at] = averaging ? ABSENT : NAMED;
    }
    uint32_t next = row == NO_ID ? 0 : source->start[row],
             end = row == NO_ID ? 0 : source->start[row + 1];
    while (next < end) {
        uint32_t first = next, key = source->keys[first];
        while (next < end && source->keys[next] == key)
            next++;
        for (uint32_t kind = 0; averaging && kind < KIND_NULL; kind++) {
            uint32_t sibling = reading->field_of[key - key % KIND_COUNT + kind];
            if (sibling != NO_ID && reading->uncertainties[sibling] == ABSENT)
                reading->uncertainties[sibling] = NAMED;
        }
        if (reading->field_of[key] != NO_ID)
            read_field_entries(reading, reading->field_of[key], source->values + first,
                               next - first);
    }
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        if (reading->uncertainties[at] == NAMED)
            read_missing(reading, at);
        reading->uncertainties[at] = GREATER(reading->uncertainties[at], 0);
    }
    if (reading->spots)
        derive_features(reading);
    if (reading->rows_read % 64 == 0 || encoding->column_count > CODES)
        check_cancel();
}

double noise_factor_of(const Reading *reading)
{
    const Encoding *encoding = reading->encoding;
    double factor = 1;
    for (size_t at = 0; at < encoding->noisy_count; at++) {
        uint32_t column = encoding->noisy_columns[at];
        if (reading->given[encoding->columns[column].field])
            factor = clamp(factor * encoding->noise_factors[at * CODES + reading->codes[column]],
                           1e-3, 1e3);
    }
    return factor;
}
