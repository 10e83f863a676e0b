#include "data/surface.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/inducing_points.h"
#include "data/limits.h"
#include "data/projections.h"

/* With these, and the lines' own limit, every sum stays finite in single precision. */
static const double LARGEST_COEFFICIENT = 1e8, LARGEST_MEAN = 1e6;
/* Stored values hold these bits. */
enum { HAS_MIXTURE = 1, HAS_UNCERTAINTIES = 2 };

static void add_times(float *restrict sums, const float *restrict numbers, float times,
                      size_t count)
{
    for (size_t k = 0; k < count; k++)
        sums[k] += times * numbers[k];
}

/* Between two knots, a condition runs straight from its value at one to that at the other. */
static inline float condition_at(const Reading *reading, Condition condition)
{
    uint32_t column = condition_column(condition), code = reading->codes[column],
             cut = condition_cut(condition);
    const Coding *coding = &reading->encoding->columns[column];
    const Spot *spot = &reading->spots[column];
    Shape shape = condition_shape(condition);
    if (shape >= SHAPE_IS || code >= coding->count)
        return condition_value(coding, condition, code);
    if (shape <= SHAPE_RANK)
        return shape == SHAPE_SIZE ? spot->by_size : spot->by_rank;
    if (shape <= SHAPE_BELOW) {
        float above = (float)clamp((double)code - cut + spot->lean, 0, 1);
        return shape == SHAPE_ABOVE ? above : 1 - above;
    }
    float rise = spot->by_rank - coding->by_rank[cut];
    return GREATER(shape == SHAPE_RISE ? rise : -rise, 0.0F);
}

static void add_feature(const Surface *surface, uint32_t feature, float value, float *outputs,
                        float *of_field)
{
    size_t count = (size_t)surface->draws * surface->outputs;
    const float *coefficients = surface->coefficients + feature * count;
    add_times(outputs, coefficients, value, count);
    for (size_t draw = 0; of_field && draw < surface->draws; draw++)
        add_times(of_field, coefficients + draw * surface->outputs, value / (float)surface->draws,
                  surface->outputs);
}

static void add_fields(const Surface *surface, const Reading *reading, float *outputs,
                       float *by_field)
{
    const Encoding *encoding = reading->encoding;
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        const Field *field = &encoding->fields[at];
        float *of_field = by_field ? by_field + (size_t)at * surface->outputs : NULL;
        if (!reading->given[at])
            continue;
        for (uint32_t k = 0; k < field_lines(field); k++)
            add_feature(surface, field->first_feature + k, condition_at(reading, line_of(field, k)),
                        outputs, of_field);
        add_feature(surface, missing_feature(field) + 1, 1, outputs, of_field);
    }
    for (uint32_t i = 0, at = 0; i < reading->level_count; i++, at = 0) {
        while (by_field && missing_feature(&encoding->fields[at]) < reading->levels[i])
            at++;
        add_feature(surface, reading->levels[i], 1, outputs,
                    by_field ? by_field + (size_t)at * surface->outputs : NULL);
    }
}

/* A condition on a field that is left out gives way to its mean. */
static float plain_rule_at(const Reading *reading, const Condition *conditions, const float *means,
                           uint32_t without)
{
    float product = 1, of_means = 1;
    bool whole = true;
    for (int slot = 0; slot < RULE_DEPTH; slot++) {
        if (conditions[slot] == SHAPE_ALWAYS)
            continue;
        uint32_t column = condition_column(conditions[slot]);
        const Coding *coding = &reading->encoding->columns[column];
        bool given = reading->given[coding->field] && coding->field != without;
        product *= given ? condition_at(reading, conditions[slot]) : means[slot];
        of_means *= means[slot];
        whole &= given;
    }
    if (whole)
        return (float)clamp(product, -RULE_REACH, RULE_REACH) - means[RULE_DEPTH];
    /* Held within its reach, a large product keeps only a share of its mean, and of its slope. */
    float kept = fabsf(of_means) > 1 ? (float)clamp(means[RULE_DEPTH] / of_means, 0, 1) : 1;
    return (float)clamp(kept * (product - of_means), -RULE_REACH, RULE_REACH);
}

/* A projection goes with the numbers in it, so their means do not multiply: the rule is averaged
 * over the cases. */
static float projected_rule_at(const Reading *reading, const Condition *conditions,
                               const float *means)
{
    float products[PROJECTION_CASES], sum = 0;
    for (size_t each = 0; each < PROJECTION_CASES; each++)
        products[each] = 1;
    for (int slot = 0; slot < RULE_DEPTH; slot++) {
        uint32_t column = condition_column(conditions[slot]);
        const Coding *coding = &reading->encoding->columns[column];
        const uint8_t *cases = reading->cases[column];
        for (size_t each = 0; conditions[slot] != SHAPE_ALWAYS && each < PROJECTION_CASES; each++)
            products[each] *= cases ? condition_value(coding, conditions[slot], cases[each])
                              : reading->given[coding->field]
                                  ? condition_at(reading, conditions[slot])
                                  : means[slot];
    }
    for (size_t each = 0; each < PROJECTION_CASES; each++)
        sum += (float)clamp(products[each], -RULE_REACH, RULE_REACH);
    return sum / PROJECTION_CASES - means[RULE_DEPTH];
}

static float rule_at(const Reading *reading, const Condition *conditions, const float *means,
                     uint32_t without)
{
    if (is_idle(conditions))
        return 0;
    for (int slot = 0; reading->lacks_keys && without == NO_ID && slot < RULE_DEPTH; slot++) {
        uint32_t column = condition_column(conditions[slot]);
        if (column >= reading->encoding->column_count &&
            reading->given[reading->encoding->columns[column].field])
            return projected_rule_at(reading, conditions, means);
    }
    return plain_rule_at(reading, conditions, means, without);
}

/* What leaving a projection out would take away goes to each field, by its share of the
 * projection's spread.
 */
static void credit_inputs(const Encoding *encoding, float (*by_projection)[MOST_OUTPUTS],
                          size_t width, float *by_field)
{
    const Projections *projections = encoding->projections;
    for (uint32_t projection = 0; projection < projection_count(encoding); projection++) {
        float parts[MOST_PROJECTED];
        projection_parts(projections, projection, parts);
        for (uint32_t at = 0; at < projections->input_count; at++) {
            uint32_t field = encoding->columns[projections->inputs[at]].field;
            float squares = 1e-30F;
            for (uint32_t other = 0; other < projections->input_count; other++)
                if (encoding->columns[projections->inputs[other]].field == field)
                    squares += parts[other] * parts[other];
            add_times(by_field + field * width, by_projection[projection],
                      parts[at] * parts[at] / sqrtf(squares), width);
        }
    }
}

static void credit_axes(const Surface *surface, const Reading *reading, float *by_field)
{
    const Encoding *encoding = reading->encoding;
    size_t width = surface->outputs, count = inducing_point_count(encoding);
    float *means = NEW_ZEROED(float, count *width), without[MOST_INDUCING_POINTS];
    const float *coefficients =
        surface->coefficients + first_inducing_point(encoding) * (surface->draws * width);
    for (size_t at = 0; at < count * surface->draws; at++)
        add_times(means + at / surface->draws * width, coefficients + at * width,
                  1 / (float)surface->draws, width);
    for (uint32_t field = 0; field < encoding->field_count; field++) {
        inducing_points_without(reading, field, without);
        for (size_t i = 0; i < count; i++)
            add_times(by_field + field * width, means + i * width,
                      reading->nearness->features[i] - without[i], width);
    }
    release(means);
}

void surface_at(const Surface *surface, const Reading *reading, float *outputs, float *by_field)
{
    const Encoding *encoding = reading->encoding;
    size_t width = surface->outputs;
    memset(outputs, 0, surface->draws * width * sizeof(float));
    add_fields(surface, reading, outputs, by_field);
    for (uint32_t i = 0; i < inducing_point_count(encoding); i++)
        add_feature(surface, first_inducing_point(encoding) + i, reading->nearness->features[i],
                    outputs, NULL);
    if (by_field && encoding->inducing_points)
        credit_axes(surface, reading, by_field);
    float by_projection[MOST_PROJECTIONS][MOST_OUTPUTS] = {{0}};
    const float *coefficients =
        surface->coefficients + encoding->feature_count * (surface->draws * width);
    for (size_t at = 0, draw = 0; at < (size_t)surface->rules * surface->draws;
         at++, coefficients += width) {
        const Condition *conditions = surface->conditions + at * RULE_DEPTH;
        const float *means = surface->means + at * (RULE_DEPTH + 1);
        float value = rule_at(reading, conditions, means, NO_ID);
        if (value != 0)
            add_times(outputs + draw * width, coefficients, value, width);
        draw = draw + 1 < surface->draws ? draw + 1 : 0;
        uint32_t fields[RULE_DEPTH];
        for (int slot = 0; by_field && slot < RULE_DEPTH; slot++) {
            uint32_t field = fields[slot] =
                conditions[slot] == SHAPE_ALWAYS
                    ? NO_ID
                    : encoding->columns[condition_column(conditions[slot])].field;
            for (int earlier = 0; earlier < slot; earlier++)
                field = fields[earlier] == field ? NO_ID : field;
            if (field != NO_ID)
                add_times(
                    field < encoding->field_count ? by_field + field * width
                                                  : by_projection[field - encoding->field_count],
                    coefficients,
                    (value - rule_at(reading, conditions, means, field)) / (float)surface->draws,
                    width);
        }
    }
    if (by_field)
        credit_inputs(encoding, by_projection, width, by_field);
}

static size_t coefficient_count(const Surface *surface, const Encoding *encoding)
{
    return ((size_t)encoding->feature_count + surface->rules) * surface->draws * surface->outputs;
}

void surface_write(Writer *writer, const Surface *surface, const Encoding *encoding)
{
    size_t rules = (size_t)surface->rules * surface->draws;
    write_word(writer, surface->draws);
    write_word(writer, surface->rules);
    write_array(writer, surface->units, surface->outputs, sizeof(double));
    write_array(writer, surface->conditions, rules * RULE_DEPTH, sizeof(Condition));
    write_array(writer, surface->means, rules * (RULE_DEPTH + 1), sizeof(float));
    write_array(writer, surface->coefficients, coefficient_count(surface, encoding), sizeof(float));
    write_word(writer, (surface->mixture ? HAS_MIXTURE : 0) |
                           (surface->uncertainties ? HAS_UNCERTAINTIES : 0));
    if (surface->mixture)
        write_array(writer, surface->mixture, surface->draws, sizeof(float));
    if (surface->uncertainties)
        write_array(writer, surface->uncertainties, surface->outputs, sizeof(OutputSpread));
}

static bool is_sound(const Encoding *encoding, Condition condition)
{
    Shape shape = condition_shape(condition);
    if (shape == SHAPE_ALWAYS || shape >= SHAPE_COUNT ||
        condition_column(condition) >= columns_and_projections(encoding))
        return condition == SHAPE_ALWAYS;
    const Coding *coding = &encoding->columns[condition_column(condition)];
    return shape >= SHAPE_IS || (coding->knots && condition_cut(condition) < coding->count);
}

Surface surface_read(Reader *reader, const Encoding *encoding, uint32_t outputs)
{
    Surface surface = {.draws = (uint32_t)read_word(reader, MOST_SURFACE_DRAWS, "count of draws"),
                       .outputs = outputs};
    surface.rules = (uint32_t)read_word(reader, MOST_RULES, "count of rules");
    if (surface.draws == 0 || outputs > MOST_OUTPUTS)
        reader_reject(reader, "count of draws");
    size_t rules = (size_t)surface.rules * surface.draws;
    surface.units = read_doubles(reader, outputs, MAX_EFFECT, "unit");
    surface.conditions = read_array(reader, rules * RULE_DEPTH, sizeof(Condition));
    for (size_t at = 0; at < rules * RULE_DEPTH; at++)
        if (!is_sound(encoding, surface.conditions[at]))
            reader_reject(reader, "rule");
    surface.means = read_floats(reader, rules * (RULE_DEPTH + 1), LARGEST_MEAN, "rule");
    surface.coefficients = read_floats(reader, coefficient_count(&surface, encoding),
                                       LARGEST_COEFFICIENT, "coefficient");
    uint64_t parts = read_word(reader, HAS_MIXTURE | HAS_UNCERTAINTIES, "flag");
    if (parts & HAS_MIXTURE)
        surface.mixture = read_floats(reader, surface.draws, LARGEST_MEAN, "coefficient");
    if (parts & HAS_UNCERTAINTIES)
        surface.uncertainties = (const OutputSpread *)read_floats(reader, 2 * (size_t)outputs,
                                                                  LARGEST_MEAN, "variance");
    return surface;
}
