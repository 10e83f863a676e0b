#include "data/landmarks.h"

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
    return encoding->columns[encoding->landmarks->columns[axis]].field;
}

static void add_axis(const Reading *reading, size_t axis, bool given, float sign, float *distances)
{
    const Landmarks *landmarks = reading->encoding->landmarks;
    const uint8_t *codes = landmarks->codes + axis * landmarks->count;
    uint32_t column = landmarks->columns[axis];
    float own[CODES];
    const float *by_code = given ? own : landmarks->usual + axis * CODES;
    if (given)
        code_distances(&reading->encoding->columns[column], reading->codes[column],
                       landmarks->weights[axis], own);
    for (size_t i = 0; i < landmarks->count; i++)
        distances[i] += sign * by_code[codes[i]];
}

/* Columns go together, so the mean of a row that has none is not that of whole rows. */
static void set_features(const Landmarks *landmarks, const float *distances, float left_out,
                         float *features)
{
    for (size_t i = 0; i < landmarks->count; i++)
        features[i] = nearness_at(distances[i]) - (1 - left_out) * landmarks->means[i] -
                      left_out * landmarks->means[landmarks->count + i];
}

void read_landmarks(Reading *reading)
{
    const Landmarks *landmarks = reading->encoding->landmarks;
    Nearness *nearness = reading->nearness;
    if (!landmarks)
        return;
    memset(nearness->distances, 0, landmarks->count * sizeof(float));
    nearness->left_out = 0;
    for (size_t axis = 0; axis < landmarks->axis_count; axis++) {
        bool given = reading->given[field_of_axis(reading->encoding, axis)];
        add_axis(reading, axis, given, 1, nearness->distances);
        nearness->left_out += given ? 0 : landmarks->weights[axis] / WHOLE_WEIGHT;
    }
    set_features(landmarks, nearness->distances, nearness->left_out, nearness->features);
    float nearest = INFINITY;
    for (size_t i = 0; i < landmarks->count; i++)
        nearest = fminf(nearest, nearness->distances[i]);
    nearness->gap = (1 - nearness_at(2 * nearest)) * fmaxf(1 - nearness->left_out, 0);
}

void landmarks_without(const Reading *reading, uint32_t field, float *features)
{
    const Landmarks *landmarks = reading->encoding->landmarks;
    float distances[MOST_LANDMARKS], left_out = reading->nearness->left_out;
    memcpy(distances, reading->nearness->distances, landmarks->count * sizeof(float));
    for (size_t axis = 0; reading->given[field] && axis < landmarks->axis_count; axis++)
        if (field_of_axis(reading->encoding, axis) == field) {
            add_axis(reading, axis, true, -1, distances);
            add_axis(reading, axis, false, 1, distances);
            left_out += landmarks->weights[axis] / WHOLE_WEIGHT;
        }
    set_features(landmarks, distances, left_out, features);
}

void landmarks_write(Writer *writer, const Landmarks *landmarks)
{
    size_t axes = landmarks->axis_count;
    write_word(writer, axes);
    write_array(writer, landmarks->columns, axes, sizeof(uint32_t));
    write_array(writer, landmarks->weights, axes, sizeof(float));
    write_array(writer, landmarks->usual, axes * CODES, sizeof(float));
    write_array(writer, landmarks->codes, axes * landmarks->count, sizeof(uint8_t));
    write_array(writer, landmarks->means, 2 * (size_t)landmarks->count, sizeof(float));
}

void landmarks_read(Reader *reader, Encoding *encoding, uint32_t count)
{
    size_t axes = read_word(reader, MOST_AXES, "count of columns");
    Landmarks landmarks = {.count = count, .axis_count = (uint32_t)axes};
    landmarks.columns = read_array(reader, axes, sizeof(uint32_t));
    landmarks.weights = read_floats(reader, axes, WHOLE_WEIGHT, "landmark");
    landmarks.usual = read_floats(reader, axes * CODES, FARTHEST, "landmark");
    landmarks.codes = read_array(reader, axes * count, sizeof(uint8_t));
    landmarks.means = read_floats(reader, 2 * (size_t)count, 1, "landmark");
    for (size_t axis = 0; axis < axes; axis++)
        if (landmarks.columns[axis] >= encoding->column_count || landmarks.weights[axis] < 0)
            reader_reject(reader, "landmark");
    encoding->landmarks = CLONE(Landmarks, &landmarks, 1);
    encoding->feature_count += count;
}
