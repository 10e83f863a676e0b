#include "data/older_surface.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

/* A number's features: itself, a ramp over each eighth of its ranks, and whether it is missing. */
enum { KNOTS = 21, RAMPS = 8, NUMBER_FEATURES = RAMPS + 2, MOST_INDUCING_POINTS = 512 };
static const double FARTHEST = 8, MOST_TAG_SCALE = 2, LINEAR_REACH = 1.5;

/* A feature is (its raw value - centre) * scale. The last are an id's likeness to each inducing
 * point, by the ranks of all its numbers. A field's `columns` is its count of features. */
struct OlderSurface {
    const double **knots; /* by field */
    const double *centre, *scale, *inducing_points, *coefficients;
    uint32_t inducing_point_count, numbers, width;
    double bandwidth;
};

void older_surface_write(Writer *writer, const Description *description)
{
    const Encoding *encoding = &description->encoding;
    const struct OlderSurface *older = description->older;
    write_word(writer, encoding->names.count);
    write_word(writer, encoding->field_count);
    ids_write(writer, &encoding->names);
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        const Field *field = &encoding->fields[at];
        write_array(writer, (uint64_t[]){field->name, field->kind, field->columns}, 3,
                    sizeof(uint64_t));
        write_array(writer, (double[]){field->on_level, field->on_fit}, 2, sizeof(double));
        if (field->kind == KIND_NUMBER)
            write_array(writer, older->knots[at], KNOTS, sizeof(double));
        if (field->kind == KIND_TAGS)
            ids_write(writer, &field->tags);
    }
    write_array(writer, older->centre, encoding->feature_count, sizeof(double));
    write_array(writer, older->scale, encoding->feature_count, sizeof(double));
    write_word(writer, older->inducing_point_count);
    write_double(writer, older->bandwidth);
    write_array(writer, older->inducing_points,
                (size_t)older->inducing_point_count * older->numbers, sizeof(double));
    write_array(writer, older->coefficients,
                (size_t)(encoding->feature_count + older->inducing_point_count) * older->width,
                sizeof(double));
}

static Field read_field(Reader *reader, const Encoding *encoding, const double **knots)
{
    Field field = {.first_feature = encoding->feature_count};
    field.name = (uint32_t)read_word(reader, MAX_ATTRIBUTES, "attribute");
    field.kind = (uint32_t)read_word(reader, KIND_VECTOR, "kind of attribute");
    field.columns =
        (uint32_t)read_word(reader, MAX_FEATURES - field.first_feature, "count of features");
    field.on_level = read_double(reader, 0, MAX_EFFECT, "attribute's effect");
    field.on_fit = read_double(reader, 0, MAX_EFFECT, "attribute's effect");
    if (field.name >= encoding->names.count ||
        (field.kind == KIND_NUMBER && field.columns != NUMBER_FEATURES))
        reader_reject(reader, "attribute");
    if (field.kind == KIND_TAGS)
        field.tags = ids_read(reader, field.columns);
    *knots = field.kind == KIND_NUMBER ? read_doubles(reader, KNOTS, MAX_REWARD, "quantile") : NULL;
    for (int i = 1; *knots && i < KNOTS; i++)
        if ((*knots)[i] < (*knots)[i - 1])
            reader_reject(reader, "quantile");
    return field;
}

void older_surface_read(Reader *reader, Description *description, uint32_t width)
{
    Encoding *encoding = &description->encoding;
    struct OlderSurface *older = NEW_ZEROED(struct OlderSurface, 1);
    uint32_t names = (uint32_t)read_word(reader, MAX_ATTRIBUTES, "count of attributes");
    encoding->field_count =
        (uint32_t)read_word(reader, (uint64_t)names * KIND_NULL, "count of attributes");
    encoding->names = ids_read(reader, names);
    encoding->fields = NEW(Field, encoding->field_count);
    older->knots = NEW(const double *, encoding->field_count);
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        encoding->fields[at] = read_field(reader, encoding, &older->knots[at]);
        encoding->feature_count += encoding->fields[at].columns;
        older->numbers += encoding->fields[at].kind == KIND_NUMBER;
    }
    older->centre = read_doubles(reader, encoding->feature_count, 2 * MAX_REWARD, "feature");
    older->scale = read_doubles(reader, encoding->feature_count, 1e200, "feature");
    older->inducing_point_count =
        (uint32_t)read_word(reader, MOST_INDUCING_POINTS, "count of inducing points");
    older->bandwidth = read_double(reader, 0, DBL_MAX, "bandwidth");
    older->inducing_points = read_doubles(
        reader, (size_t)older->inducing_point_count * older->numbers, MAX_REWARD, "inducing point");
    older->width = width;
    older->coefficients = read_doubles(
        reader, (size_t)(encoding->feature_count + older->inducing_point_count) * width, MAX_EFFECT,
        "attribute's coefficient");
    description->older = older;
}

/* From 0 to 1; equal knots share their middle rank. */
static double rank_among(const double *knots, double number)
{
    int below = 0, not_above = 0;
    for (int i = 0; i < KNOTS; i++) {
        below += knots[i] < number;
        not_above += knots[i] <= number;
    }
    if (below < not_above)
        return (below + not_above - 1) / 2.0 / (KNOTS - 1);
    return (below - 1 + (number - knots[below - 1]) / (knots[below] - knots[below - 1])) /
           (KNOTS - 1);
}

static float scaled(const struct OlderSurface *older, uint32_t feature, double raw)
{
    return (float)clamp((raw - older->centre[feature]) * older->scale[feature], -FARTHEST,
                        FARTHEST);
}

static void set_number(const struct OlderSurface *older, const double *knots, uint32_t first,
                       double number, float *features)
{
    double reach = LINEAR_REACH * (knots[KNOTS - 3] - knots[2]), low = knots[0],
           high = knots[KNOTS - 1];
    double rank = rank_among(knots, clamp(number, low, high));
    if (reach > 0) {
        low = fmax(low, knots[2] - reach);
        high = fmin(high, knots[KNOTS - 3] + reach);
    }
    features[first] =
        scaled(older, first, high > low ? (clamp(number, low, high) - low) / (high - low) : 0);
    for (uint32_t ramp = 0; ramp < RAMPS; ramp++)
        features[first + 1 + ramp] =
            scaled(older, first + 1 + ramp, clamp(rank * RAMPS - ramp, 0, 1));
}

static void set_features(const Description *description, const Reading *reading, uint32_t row,
                         float *features, bool *known)
{
    const Columns *source = reading->source;
    const struct OlderSurface *older = description->older;
    for (uint32_t at = source->start[row], place = 0; at < source->start[row + 1]; at++, place++) {
        uint32_t index = reading->field_of[source->keys[at]];
        place = at > source->start[row] && source->keys[at - 1] == source->keys[at] ? place : 0;
        if (index == NO_ID)
            continue;
        const Field *field = &description->encoding.fields[index];
        uint32_t level = field->kind == KIND_TAGS
                             ? reading->level_of[index][(uint32_t)source->values[at]]
                             : place;
        bool ends = at + 1 == source->start[row + 1] || source->keys[at + 1] != source->keys[at];
        if (field->kind == KIND_VECTOR && ends && place + 1 != field->columns)
            fail(FAULT_ARGUMENT, "a vector \"%s\" has %u numbers, but the others have %u",
                 id_label(ids_at(&description->encoding.names, field->name)), place + 1,
                 field->columns);
        if (level >= field->columns)
            continue;
        uint32_t feature = field->first_feature + level;
        known[index] = true;
        if (field->kind == KIND_NUMBER)
            set_number(older, older->knots[index], field->first_feature, source->values[at],
                       features);
        else
            features[feature] = field->kind == KIND_TAGS
                                    ? (float)clamp(older->scale[feature], 0, MOST_TAG_SCALE)
                                    : scaled(older, feature, source->values[at]);
    }
}

void add_older_surface(const Description *description, const Reading *reading, uint32_t row,
                       double *numbers, double uncertainties[2])
{
    const Encoding *encoding = &description->encoding;
    const struct OlderSurface *older = description->older;
    Scope scope = scope_open();
    float *features = NEW_ZEROED(float, encoding->feature_count + older->inducing_point_count);
    bool *known = NEW_ZEROED(bool, encoding->field_count);
    double *ranks = NEW_ZEROED(double, older->numbers), *rank = ranks;
    if (row != NO_ID)
        set_features(description, reading, row, features, known);
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        const Field *field = &encoding->fields[at];
        uncertainties[0] += !known[at] * field->on_level * field->on_level;
        uncertainties[1] += !known[at] * field->on_fit * field->on_fit;
        if (field->kind != KIND_NUMBER)
            continue;
        features[field->first_feature + RAMPS + 1] =
            scaled(older, field->first_feature + RAMPS + 1, !known[at]);
        for (uint32_t ramp = 1; ramp <= RAMPS; ramp++)
            *rank += features[field->first_feature + ramp];
        rank++;
    }
    for (size_t at = 0; at < older->inducing_point_count; at++) {
        double distance = 0;
        for (size_t k = 0; k < older->numbers; k++)
            distance += fabs(ranks[k] - older->inducing_points[at * older->numbers + k]);
        features[encoding->feature_count + at] = (float)exp(-older->bandwidth * distance);
    }
    for (size_t at = 0; at < encoding->feature_count + older->inducing_point_count; at++)
        for (size_t k = 0; k < older->width; k++)
            numbers[k] += features[at] * older->coefficients[at * older->width + k];
    scope_close(scope);
}
