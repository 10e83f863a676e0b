#include "data/blends.h"

#include "base/memory.h"

static const double LARGEST_WEIGHT = 1e6;

void blends_begin(Encoding *encoding)
{
    double *knots = NEW(double, MISSING_CODE);
    float *line = NEW(float, MISSING_CODE);
    for (int code = 0; code < MISSING_CODE; code++)
        line[code] = (float)(knots[code] = (double)(code - MIDDLE_CODE) / CODES_A_DEVIATION);
    encoding->blends = NEW_ZEROED(Blends, 1);
    encoding->columns = RESIZE(Coding, encoding->columns, encoding->column_count + MOST_BLENDS);
    for (uint32_t blend = 0; blend < MOST_BLENDS; blend++)
        encoding->columns[encoding->column_count + blend] =
            (Coding){encoding->field_count + blend, MISSING_CODE, knots, line, line};
}

void blends_write(Writer *writer, const Blends *blends)
{
    write_word(writer, blends->input_count);
    write_array(writer, blends->inputs, blends->input_count, sizeof(uint32_t));
    for (uint32_t blend = 0; blend < blends->count; blend++)
        write_array(writer, blends->weights[blend], (size_t)blends->input_count * LINES_A_COLUMN,
                    sizeof(float));
}

void blends_read(Reader *reader, Encoding *encoding, uint32_t count)
{
    blends_begin(encoding);
    Blends *blends = encoding->blends;
    size_t inputs = read_word(reader, MOST_BLENDED, "count of columns");
    blends->count = count;
    blends->input_count = (uint32_t)inputs;
    copy_bytes(blends->inputs, read_array(reader, inputs, sizeof(uint32_t)),
               inputs * sizeof(uint32_t));
    for (const uint32_t *input = blends->inputs; input < blends->inputs + inputs; input++)
        if (*input >= encoding->column_count || !encoding->columns[*input].knots)
            reader_reject(reader, "blend");
    for (uint32_t blend = 0; blend < count; blend++)
        copy_bytes(blends->weights[blend],
                   read_floats(reader, inputs * LINES_A_COLUMN, LARGEST_WEIGHT, "blend"),
                   inputs * sizeof blends->weights[0][0]);
}

void blend_parts(const Blends *blends, uint32_t blend, float parts[MOST_BLENDED])
{
    float squares = 1e-30F;
    for (uint32_t at = 0; at < blends->input_count; at++) {
        parts[at] = blends->weights[blend][at][0] + blends->weights[blend][at][1];
        squares += parts[at] * parts[at];
    }
    for (uint32_t at = 0; at < blends->input_count; at++)
        parts[at] /= sqrtf(squares);
}

/* The mean of a standard normal within each of as many equal shares. */
static float normal_of_case(uint32_t each)
{
    static const float UPPER[BLEND_CASES / 2] = {0.0785F, 0.2375F, 0.4027F, 0.5800F,
                                                 0.7779F, 1.0129F, 1.3259F, 1.9677F};
    return each < BLEND_CASES / 2 ? -UPPER[BLEND_CASES / 2 - 1 - each]
                                  : UPPER[each - BLEND_CASES / 2];
}

/* Each input goes through the cases in an order of its own. */
static float normal_of_input(uint32_t input, uint32_t each)
{
    return normal_of_case(((2 * input + 1) * each + input * input) % BLEND_CASES);
}

/* The line by rank is close to the normal score. */
static void read_input(Reading *reading, uint32_t input)
{
    uint32_t column = reading->encoding->blends->inputs[input];
    const Coding *coding = &reading->encoding->columns[column];
    uint8_t *codes = reading->case_codes[MOST_BLENDS + input];
    reading->cases[column] = reading->given[coding->field] ? NULL : codes;
    for (uint32_t each = 0; reading->cases[column] && each < BLEND_CASES; each++) {
        float twice = 2 * normal_of_input(input, each);
        uint32_t code = 0;
        while (code + 1 < coding->count &&
               coding->by_rank[code] + coding->by_rank[code + 1] < twice)
            code++;
        codes[each] = (uint8_t)code;
    }
}

/* The inputs that are left out only rank the cases, which keeps the blend's own spread exact. */
static void read_blend(Reading *reading, uint32_t blend)
{
    const Encoding *encoding = reading->encoding;
    const Blends *blends = encoding->blends;
    float parts[MOST_BLENDED], rests[BLEND_CASES] = {0}, value = 0, left_out = 0;
    bool *given = &reading->given[encoding->field_count + blend];
    *given = false;
    blend_parts(blends, blend, parts);
    for (uint32_t at = 0; at < blends->input_count; at++) {
        const Coding *coding = &encoding->columns[blends->inputs[at]];
        if (reading->given[coding->field]) {
            const Spot *spot = &reading->spots[blends->inputs[at]];
            value += blends->weights[blend][at][0] * spot->by_size +
                     blends->weights[blend][at][1] * spot->by_rank;
            *given |= parts[at] != 0;
            continue;
        }
        left_out += parts[at] * parts[at];
        for (uint32_t each = 0; each < BLEND_CASES; each++)
            rests[each] += parts[at] * normal_of_input(at, each);
    }
    uint32_t column = encoding->column_count + blend,
             code = reading->codes[column] = blend_code(value);
    reading->spots[column].lean =
        (float)(clamp(value * CODES_A_DEVIATION + MIDDLE_CODE, 0, 2 * MIDDLE_CODE) - code);
    place_on_lines(&encoding->columns[column], code, &reading->spots[column]);
    reading->cases[column] = left_out > 0 ? reading->case_codes[blend] : NULL;
    if (left_out == 0)
        return;
    for (uint32_t each = 0; each < BLEND_CASES; each++) {
        uint32_t rank = 0;
        for (uint32_t other = 0; other < BLEND_CASES; other++)
            rank += rests[other] < rests[each] || (rests[other] == rests[each] && other < each);
        reading->case_codes[blend][each] =
            blend_code(value + sqrtf(left_out) * normal_of_case(rank));
    }
}

void read_blends(Reading *reading)
{
    const Encoding *encoding = reading->encoding;
    if (blend_count(encoding) == 0)
        return;
    reading->lacks_keys = false;
    for (uint32_t field = 0; field < encoding->field_count; field++)
        reading->lacks_keys |= !reading->given[field];
    for (uint32_t input = 0; input < encoding->blends->input_count; input++)
        read_input(reading, input);
    for (uint32_t blend = 0; blend < blend_count(encoding); blend++)
        read_blend(reading, blend);
}
