#include "data/projections.h"

#include "base/memory.h"

static const double LARGEST_WEIGHT = 1e6;

void projections_begin(Encoding *encoding)
{
    double *knots = NEW(double, MISSING_CODE);
    float *line = NEW(float, MISSING_CODE);
    for (int code = 0; code < MISSING_CODE; code++)
        line[code] = (float)(knots[code] = (double)(code - MIDDLE_CODE) / CODES_A_DEVIATION);
    encoding->projections = NEW_ZEROED(Projections, 1);
    encoding->columns =
        RESIZE(Coding, encoding->columns, encoding->column_count + MOST_PROJECTIONS);
    for (uint32_t projection = 0; projection < MOST_PROJECTIONS; projection++)
        encoding->columns[encoding->column_count + projection] =
            (Coding){encoding->field_count + projection, MISSING_CODE, knots, line, line};
}

void projections_write(Writer *writer, const Projections *projections)
{
    write_word(writer, projections->input_count);
    write_array(writer, projections->inputs, projections->input_count, sizeof(uint32_t));
    for (uint32_t projection = 0; projection < projections->count; projection++)
        write_array(writer, projections->weights[projection],
                    (size_t)projections->input_count * LINES_A_COLUMN, sizeof(float));
}

void projections_read(Reader *reader, Encoding *encoding, uint32_t count)
{
    projections_begin(encoding);
    Projections *projections = encoding->projections;
    size_t inputs = read_word(reader, MOST_PROJECTED, "count of columns");
    projections->count = count;
    projections->input_count = (uint32_t)inputs;
    copy_bytes(projections->inputs, read_array(reader, inputs, sizeof(uint32_t)),
               inputs * sizeof(uint32_t));
    for (const uint32_t *input = projections->inputs; input < projections->inputs + inputs; input++)
        if (*input >= encoding->column_count || !encoding->columns[*input].knots)
            reader_reject(reader, "projection");
    for (uint32_t projection = 0; projection < count; projection++)
        copy_bytes(projections->weights[projection],
                   read_floats(reader, inputs * LINES_A_COLUMN, LARGEST_WEIGHT, "projection"),
                   inputs * sizeof projections->weights[0][0]);
}

void projection_parts(const Projections *projections, uint32_t projection,
                      float parts[MOST_PROJECTED])
{
    float squares = 1e-30F;
    for (uint32_t at = 0; at < projections->input_count; at++) {
        parts[at] =
            projections->weights[projection][at][0] + projections->weights[projection][at][1];
        squares += parts[at] * parts[at];
    }
    for (uint32_t at = 0; at < projections->input_count; at++)
        parts[at] /= sqrtf(squares);
}

/* The mean of a standard normal within each of as many equal shares. */
static float normal_of_case(uint32_t each)
{
    static const float UPPER[PROJECTION_CASES / 2] = {0.0785F, 0.2375F, 0.4027F, 0.5800F,
                                                      0.7779F, 1.0129F, 1.3259F, 1.9677F};
    return each < PROJECTION_CASES / 2 ? -UPPER[PROJECTION_CASES / 2 - 1 - each]
                                       : UPPER[each - PROJECTION_CASES / 2];
}

/* Each input goes through the cases in an order of its own. */
static float normal_of_input(uint32_t input, uint32_t each)
{
    return normal_of_case(((2 * input + 1) * each + input * input) % PROJECTION_CASES);
}

/* The line by rank is close to the normal score. */
static void read_input(Reading *reading, uint32_t input)
{
    uint32_t column = reading->encoding->projections->inputs[input];
    const Coding *coding = &reading->encoding->columns[column];
    uint8_t *codes = reading->case_codes[MOST_PROJECTIONS + input];
    reading->cases[column] = reading->given[coding->field] ? NULL : codes;
    for (uint32_t each = 0; reading->cases[column] && each < PROJECTION_CASES; each++) {
        float twice = 2 * normal_of_input(input, each);
        uint32_t code = 0;
        while (code + 1 < coding->count &&
               coding->by_rank[code] + coding->by_rank[code + 1] < twice)
            code++;
        codes[each] = (uint8_t)code;
    }
}

/* The inputs that are left out only rank the cases, which keeps the projection's own spread exact.
 */
static void read_projection(Reading *reading, uint32_t projection)
{
    const Encoding *encoding = reading->encoding;
    const Projections *projections = encoding->projections;
    float parts[MOST_PROJECTED], rests[PROJECTION_CASES] = {0}, value = 0, left_out = 0;
    bool *given = &reading->given[encoding->field_count + projection];
    *given = false;
    projection_parts(projections, projection, parts);
    for (uint32_t at = 0; at < projections->input_count; at++) {
        const Coding *coding = &encoding->columns[projections->inputs[at]];
        if (reading->given[coding->field]) {
            const Spot *spot = &reading->spots[projections->inputs[at]];
            value += projections->weights[projection][at][0] * spot->by_size +
                     projections->weights[projection][at][1] * spot->by_rank;
            *given |= parts[at] != 0;
            continue;
        }
        left_out += parts[at] * parts[at];
        for (uint32_t each = 0; each < PROJECTION_CASES; each++)
            rests[each] += parts[at] * normal_of_input(at, each);
    }
    uint32_t column = encoding->column_count + projection,
             code = reading->codes[column] = projection_code(value);
    reading->spots[column].lean =
        (float)(clamp(value * CODES_A_DEVIATION + MIDDLE_CODE, 0, 2 * MIDDLE_CODE) - code);
    place_on_lines(&encoding->columns[column], code, &reading->spots[column]);
    reading->cases[column] = left_out > 0 ? reading->case_codes[projection] : NULL;
    if (left_out == 0)
        return;
    for (uint32_t each = 0; each < PROJECTION_CASES; each++) {
        uint32_t rank = 0;
        for (uint32_t other = 0; other < PROJECTION_CASES; other++)
            rank += rests[other] < rests[each] || (rests[other] == rests[each] && other < each);
        reading->case_codes[projection][each] =
            projection_code(value + sqrtf(left_out) * normal_of_case(rank));
    }
}

void read_projections(Reading *reading)
{
    const Encoding *encoding = reading->encoding;
    if (projection_count(encoding) == 0)
        return;
    reading->lacks_keys = false;
    for (uint32_t field = 0; field < encoding->field_count; field++)
        reading->lacks_keys |= !reading->given[field];
    for (uint32_t input = 0; input < encoding->projections->input_count; input++)
        read_input(reading, input);
    for (uint32_t projection = 0; projection < projection_count(encoding); projection++)
        read_projection(reading, projection);
}
