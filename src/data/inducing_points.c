#include "data/inducing_points.h"

#include <math.h>
#include <string.h>

#include "base/link.h"
#include "base/memory.h"

static const double FARTHEST = 1e3;

/* By our own exponential, for the same bits on every CPU. */
static float nearness_at(float distance)
{
    return (float)link_exp(-clamp(distance, 0, -LOG_LOWEST));
}

void code_distances(const Coding *coding, uint32_t code, float weight, float distances[CODES])
{
    uint32_t ordered = coding->knots && code < coding->count ? coding->count : 0;
    for (uint32_t other = 0; other < ordered; other++)
        distances[other] = weight * fabsf(coding->by_rank[other] - coding->by_rank[code]);
    for (uint32_t other = ordered; other < CODES; other++)
        distances[other] = weight;
    distances[code] = 0;
}

static uint32_t field_of_axis(const Encoding *encoding, size_t axis)
{
    return encoding->columns[encoding->inducing_points->columns[axis]].field;
}

static void add_axis(const Reading *reading, size_t axis, bool given, float sign, float *distances)
{
    const InducingPoints *inducing_points = reading->encoding->inducing_points;
    const uint8_t *codes = inducing_points->codes + axis * inducing_points->count;
    uint32_t column = inducing_points->columns[axis];
    float own[CODES];
    const float *by_code = given ? own : inducing_points->usual + axis * CODES;
    if (given)
        code_distances(&reading->encoding->columns[column], reading->codes[column],
                       inducing_points->weights[axis], own);
    for (size_t i = 0; i < inducing_points->count; i++)
        distances[i] += sign * by_code[codes[i]];
}

/* Columns go together, so the mean of a row that has none is not that of whole rows. */
static void set_features(const InducingPoints *inducing_points, const float *distances,
                         float left_out, float *features)
{
    for (size_t i = 0; i < inducing_points->count; i++)
        features[i] = nearness_at(distances[i]) - (1 - left_out) * inducing_points->means[i] -
                      left_out * inducing_points->means[inducing_points->count + i];
}

void read_inducing_points(Reading *reading)
{
    const InducingPoints *inducing_points = reading->encoding->inducing_points;
    Nearness *nearness = reading->nearness;
    if (!inducing_points)
        return;
    memset(nearness->distances, 0, inducing_points->count * sizeof(float));
    nearness->left_out = 0;
    for (size_t axis = 0; axis < inducing_points->axis_count; axis++) {
        bool given = reading->given[field_of_axis(reading->encoding, axis)];
        add_axis(reading, axis, given, 1, nearness->distances);
        nearness->left_out += given ? 0 : inducing_points->weights[axis] / WHOLE_WEIGHT;
    }
    set_features(inducing_points, nearness->distances, nearness->left_out, nearness->features);
    float nearest = INFINITY;
    for (size_t i = 0; i < inducing_points->count; i++)
        nearest = fminf(nearest, nearness->distances[i]);
    nearness->gap = (1 - nearness_at(2 * nearest)) * fmaxf(1 - nearness->left_out, 0);
}

void inducing_points_without(const Reading *reading, uint32_t field, float *features)
{
    const InducingPoints *inducing_points = reading->encoding->inducing_points;
    float distances[MOST_INDUCING_POINTS], left_out = reading->nearness->left_out;
    memcpy(distances, reading->nearness->distances, inducing_points->count * sizeof(float));
    for (size_t axis = 0; reading->given[field] && axis < inducing_points->axis_count; axis++)
        if (field_of_axis(reading->encoding, axis) == field) {
            add_axis(reading, axis, true, -1, distances);
            add_axis(reading, axis, false, 1, distances);
            left_out += inducing_points->weights[axis] / WHOLE_WEIGHT;
        }
    set_features(inducing_points, distances, left_out, features);
}

void inducing_points_write(Writer *writer, const InducingPoints *inducing_points)
{
    size_t axes = inducing_points->axis_count;
    write_word(writer, axes);
    write_array(writer, inducing_points->columns, axes, sizeof(uint32_t));
    write_array(writer, inducing_points->weights, axes, sizeof(float));
    write_array(writer, inducing_points->usual, axes * CODES, sizeof(float));
    write_array(writer, inducing_points->codes, axes * inducing_points->count, sizeof(uint8_t));
    write_array(writer, inducing_points->means, 2 * (size_t)inducing_points->count, sizeof(float));
}

void inducing_points_read(Reader *reader, Encoding *encoding, uint32_t count)
{
    size_t axes = read_word(reader, MOST_AXES, "count of columns");
    InducingPoints inducing_points = {.count = count, .axis_count = (uint32_t)axes};
    inducing_points.columns = read_array(reader, axes, sizeof(uint32_t));
    inducing_points.weights = read_floats(reader, axes, WHOLE_WEIGHT, "inducing point");
    inducing_points.usual = read_floats(reader, axes * CODES, FARTHEST, "inducing point");
    inducing_points.codes = read_array(reader, axes * count, sizeof(uint8_t));
    inducing_points.means = read_floats(reader, 2 * (size_t)count, 1, "inducing point");
    for (size_t axis = 0; axis < axes; axis++)
        if (inducing_points.columns[axis] >= encoding->column_count ||
            inducing_points.weights[axis] < 0)
            reader_reject(reader, "inducing point");
    encoding->inducing_points = CLONE(InducingPoints, &inducing_points, 1);
    encoding->feature_count += count;
}
