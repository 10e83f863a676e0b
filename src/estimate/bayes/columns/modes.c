#include "estimate/bayes/columns/modes.h"

#include <float.h>

#include "base/memory.h"
#include "base/random.h"

/* Of a landmark's variance: keeps the modes that landmarks barely tell apart small. */
static const double JITTER = 1e-3;

static float *row_of(const Modes *modes, size_t at)
{
    return modes->values.values + at * modes->values.stride;
}

static void set_usual(const Coding *coding, const float *shares, float weight, float usual[CODES])
{
    for (uint32_t code = 0; code < CODES; code++) {
        float distances[CODES], nearness = 1e-30F;
        code_distances(coding, code, weight, distances);
        for (uint32_t other = 0; other < CODES; other++)
            nearness += shares[other] > 0 ? shares[other] * expf(-distances[other]) : 0;
        usual[code] = -logf(nearness);
    }
    check_cancel();
}

static void set_weights(Landmarks *landmarks, const double *proportions)
{
    double all = 0;
    for (size_t axis = 0; axis < landmarks->axis_count; axis++)
        all += proportions[axis];
    for (size_t axis = 0; axis < landmarks->axis_count; axis++)
        ((float *)landmarks->weights)[axis] = (float)(proportions[axis] / all) * WHOLE_WEIGHT;
}

/* Sets a landmark's row to each unit's distance from it. */
static float *measure_from(const Features *features, size_t landmark)
{
    const Modes *modes = features->modes;
    float *distances = memset(row_of(modes, landmark), 0, features->padded * sizeof(float));
    for (size_t axis = 0; axis < modes->landmarks.axis_count; axis++) {
        uint32_t column = modes->landmarks.columns[axis];
        const uint8_t *codes = column_codes(features, column);
        float by_code[CODES];
        code_distances(&features->encoding.columns[column], codes[modes->units[landmark]],
                       modes->landmarks.weights[axis], by_code);
        for (size_t unit = 0; unit < features->units; unit++)
            distances[unit] += by_code[codes[unit]];
    }
    check_cancel();
    return distances;
}

/* Each is drawn by its distance from those before it, so none comes twice (Arthur and
 * Vassilvitskii 2007). */
static void pick_landmarks(const Features *features, Random *random)
{
    Modes *modes = features->modes;
    uint32_t *units = NEW(uint32_t, modes->values.rows), count = 0;
    float *nearest = NEW(float, features->units);
    double total = (double)features->units * FLT_MAX;
    modes->units = units;
    for (size_t unit = 0; unit < features->units; unit++)
        nearest[unit] = FLT_MAX;
    for (; count < modes->values.rows && total > 0; count++) {
        double left = random_uniform(random) * total;
        for (units[count] = 0;
             units[count] + 1 < features->units && (left -= nearest[units[count]]) >= 0;)
            units[count]++;
        const float *distances = measure_from(features, count);
        total = 0;
        for (size_t unit = 0; unit < features->units; unit++)
            total += nearest[unit] = LESSER(nearest[unit], distances[unit]);
    }
    modes->values.rows = modes->landmarks.count = count;
    release(nearest);
}

/* The eigenvectors of the nearness among the landmarks, over the roots of their values. */
static void set_mixtures(Modes *modes)
{
    size_t count = modes->landmarks.count;
    float *among = NEW(float, count *count), *values = NEW(float, count);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < count; k++)
            among[i * count + k] = expf(-row_of(modes, i)[modes->units[k]]);
    floats_eigen((Floats){among, count, count, count}, values);
    for (size_t mode = 0; mode < count; mode++) {
        double root = sqrt(fmaxf(values[mode], 0) + JITTER);
        for (size_t i = 0; i < count; i++)
            matrix_row(modes->mixtures, i)[mode] = among[mode * count + i] / root;
    }
}

/* Turns each landmark's row of distances into its feature. */
static void centre_rows(Modes *modes)
{
    const Landmarks *landmarks = &modes->landmarks;
    float *means = (float *)landmarks->means;
    for (size_t i = 0, count = landmarks->count; i < count; i++) {
        float *row = row_of(modes, i), usual = 0;
        double sum = 0;
        for (size_t unit = 0; unit < modes->values.columns; unit++)
            sum += row[unit] = expf(-row[unit]);
        means[i] = (float)(sum / (double)modes->values.columns);
        for (size_t unit = 0; unit < modes->values.columns; unit++)
            row[unit] -= means[i];
        for (size_t axis = 0; axis < landmarks->axis_count; axis++)
            usual += landmarks->usual[axis * CODES + landmarks->codes[axis * count + i]];
        means[count + i] = expf(-fmaxf(usual, 0));
        check_cancel();
    }
}

static void mix_rows(Floats rows, Matrix mixtures)
{
    for (size_t first = 0; first < rows.columns; first += BLOCK_UNITS) {
        Floats block = {rows.values + first, rows.rows,
                        LESSER(rows.columns - first, (size_t)BLOCK_UNITS), rows.stride};
        Matrix mixed = floats_cross_product(block, mixtures);
        for (size_t unit = 0; unit < mixed.rows; unit++)
            for (size_t mode = 0; mode < mixed.columns; mode++)
                block.values[mode * block.stride + unit] = (float)matrix_row(mixed, unit)[mode];
        release(mixed.values);
    }
}

/* From the landmarks' rows of distances. */
static void set_modes(const Features *features)
{
    Modes *modes = features->modes;
    const Landmarks *landmarks = &modes->landmarks;
    Scope scope = scope_open();
    for (size_t axis = 0; axis < landmarks->axis_count; axis++)
        set_usual(&features->encoding.columns[landmarks->columns[axis]],
                  features->shares[landmarks->columns[axis]], landmarks->weights[axis],
                  (float *)landmarks->usual + axis * CODES);
    set_mixtures(modes);
    centre_rows(modes);
    mix_rows(modes->values, modes->mixtures);
    scope_close(scope);
}

/* A vector counts for the root of its length. */
static Landmarks axes_of(const Encoding *encoding, Random *random)
{
    uint32_t count = LESSER(encoding->column_count, (uint32_t)MOST_AXES);
    Landmarks landmarks = {.axis_count = count,
                           .columns = spread_sample(encoding->column_count, count, random),
                           .weights = NEW(float, count),
                           .usual = NEW(float, (size_t)count *CODES)};
    double proportions[MOST_AXES];
    for (size_t axis = 0; axis < count; axis++)
        proportions[axis] =
            1 / sqrt(encoding->fields[encoding->columns[landmarks.columns[axis]].field].columns);
    set_weights(&landmarks, proportions);
    return landmarks;
}

Modes *modes_new(const Features *of, uint32_t most, const double *proportions)
{
    Random random = random_stream(0, STREAM_PROBES, 3);
    Features features = *of;
    Scope scope = scope_open();
    Modes *modes = features.modes = NEW_ZEROED(Modes, 1);
    Landmarks *landmarks = &modes->landmarks;
    *landmarks = axes_of(&features.encoding, &random);

    if (proportions)
        set_weights(landmarks, proportions);
    modes->values =
        (Floats){NEW(float, (size_t)most *features.padded), most, features.units, features.padded};
    pick_landmarks(&features, &random);
    size_t count = landmarks->count;
    uint8_t *codes = NEW(uint8_t, landmarks->axis_count * count);
    for (size_t at = 0; at < landmarks->axis_count * count; at++)
        codes[at] =
            column_codes(&features, landmarks->columns[at / count])[modes->units[at % count]];
    landmarks->codes = codes;
    landmarks->means = NEW(float, 2 * count);
    modes->mixtures = matrix_new(count, count);
    set_modes(&features);
    scope_leave(scope);
    modes->memory = scope;
    return modes;
}
