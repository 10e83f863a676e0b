#include "estimate/bayes/columns/eigenfunctions.h"

#include <float.h>

#include "base/memory.h"
#include "base/random.h"

/* Of an inducing point's variance: keeps the eigenfunctions that inducing points barely tell apart
 * small. */
static const double JITTER = 1e-3;

static float *row_of(const Eigenfunctions *eigenfunctions, size_t at)
{
    return eigenfunctions->values.values + at * eigenfunctions->values.stride;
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

static void set_weights(InducingPoints *inducing_points, const double *proportions)
{
    double all = 0;
    for (size_t axis = 0; axis < inducing_points->axis_count; axis++)
        all += proportions[axis];
    for (size_t axis = 0; axis < inducing_points->axis_count; axis++)
        ((float *)inducing_points->weights)[axis] = (float)(proportions[axis] / all) * WHOLE_WEIGHT;
}

/* Sets an inducing point's row to each unit's distance from it. */
static float *measure_from(const Features *features, size_t inducing_point)
{
    const Eigenfunctions *eigenfunctions = features->eigenfunctions;
    float *distances =
        memset(row_of(eigenfunctions, inducing_point), 0, features->padded * sizeof(float));
    for (size_t axis = 0; axis < eigenfunctions->inducing_points.axis_count; axis++) {
        uint32_t column = eigenfunctions->inducing_points.columns[axis];
        const uint8_t *codes = column_codes(features, column);
        float by_code[CODES];
        code_distances(&features->encoding.columns[column],
                       codes[eigenfunctions->units[inducing_point]],
                       eigenfunctions->inducing_points.weights[axis], by_code);
        for (size_t unit = 0; unit < features->units; unit++)
            distances[unit] += by_code[codes[unit]];
    }
    check_cancel();
    return distances;
}

/* Each is drawn by its distance from those before it, so none comes twice (Arthur and
 * Vassilvitskii 2007). */
static void pick_inducing_points(const Features *features, Random *random)
{
    Eigenfunctions *eigenfunctions = features->eigenfunctions;
    uint32_t *units = NEW(uint32_t, eigenfunctions->values.rows), count = 0;
    float *nearest = NEW(float, features->units);
    double total = (double)features->units * FLT_MAX;
    eigenfunctions->units = units;
    for (size_t unit = 0; unit < features->units; unit++)
        nearest[unit] = FLT_MAX;
    for (; count < eigenfunctions->values.rows && total > 0; count++) {
        double left = random_uniform(random) * total;
        for (units[count] = 0;
             units[count] + 1 < features->units && (left -= nearest[units[count]]) >= 0;)
            units[count]++;
        const float *distances = measure_from(features, count);
        total = 0;
        for (size_t unit = 0; unit < features->units; unit++)
            total += nearest[unit] = LESSER(nearest[unit], distances[unit]);
    }
    eigenfunctions->values.rows = eigenfunctions->inducing_points.count = count;
    release(nearest);
}

/* The eigenvectors of the nearness among the inducing points, over the roots of their values. */
static void set_mixtures(Eigenfunctions *eigenfunctions)
{
    size_t count = eigenfunctions->inducing_points.count;
    float *among = NEW(float, count *count), *values = NEW(float, count);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < count; k++)
            among[i * count + k] = expf(-row_of(eigenfunctions, i)[eigenfunctions->units[k]]);
    floats_eigen((Floats){among, count, count, count}, values);
    for (size_t eigenfunction = 0; eigenfunction < count; eigenfunction++) {
        double root = sqrt(fmaxf(values[eigenfunction], 0) + JITTER);
        for (size_t i = 0; i < count; i++)
            matrix_row(eigenfunctions->mixtures, i)[eigenfunction] =
                among[eigenfunction * count + i] / root;
    }
}

/* Turns each inducing point's row of distances into its feature. */
static void centre_rows(Eigenfunctions *eigenfunctions)
{
    const InducingPoints *inducing_points = &eigenfunctions->inducing_points;
    float *means = (float *)inducing_points->means;
    for (size_t i = 0, count = inducing_points->count; i < count; i++) {
        float *row = row_of(eigenfunctions, i), usual = 0;
        double sum = 0;
        for (size_t unit = 0; unit < eigenfunctions->values.columns; unit++)
            sum += row[unit] = expf(-row[unit]);
        means[i] = (float)(sum / (double)eigenfunctions->values.columns);
        for (size_t unit = 0; unit < eigenfunctions->values.columns; unit++)
            row[unit] -= means[i];
        for (size_t axis = 0; axis < inducing_points->axis_count; axis++)
            usual +=
                inducing_points->usual[axis * CODES + inducing_points->codes[axis * count + i]];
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
            for (size_t eigenfunction = 0; eigenfunction < mixed.columns; eigenfunction++)
                block.values[eigenfunction * block.stride + unit] =
                    (float)matrix_row(mixed, unit)[eigenfunction];
        release(mixed.values);
    }
}

/* From the inducing points' rows of distances. */
static void set_eigenfunctions(const Features *features)
{
    Eigenfunctions *eigenfunctions = features->eigenfunctions;
    const InducingPoints *inducing_points = &eigenfunctions->inducing_points;
    Scope scope = scope_open();
    for (size_t axis = 0; axis < inducing_points->axis_count; axis++)
        set_usual(&features->encoding.columns[inducing_points->columns[axis]],
                  features->shares[inducing_points->columns[axis]], inducing_points->weights[axis],
                  (float *)inducing_points->usual + axis * CODES);
    set_mixtures(eigenfunctions);
    centre_rows(eigenfunctions);
    mix_rows(eigenfunctions->values, eigenfunctions->mixtures);
    scope_close(scope);
}

/* A vector counts for the root of its length. */
static InducingPoints axes_of(const Encoding *encoding, Random *random)
{
    uint32_t count = LESSER(encoding->column_count, (uint32_t)MOST_AXES);
    InducingPoints inducing_points = {.axis_count = count,
                                      .columns =
                                          spread_sample(encoding->column_count, count, random),
                                      .weights = NEW(float, count),
                                      .usual = NEW(float, (size_t)count *CODES)};
    double proportions[MOST_AXES];
    for (size_t axis = 0; axis < count; axis++) {
        const Field *field =
            &encoding->fields[encoding->columns[inducing_points.columns[axis]].field];
        /* A number that is a label too is as near to another as its size says. */
        bool repeats = field > encoding->fields && field[-1].name == field->name &&
                       field[-1].kind == KIND_NUMBER;
        proportions[axis] = repeats ? 0 : 1 / sqrt(field->columns);
    }
    set_weights(&inducing_points, proportions);
    return inducing_points;
}

Eigenfunctions *eigenfunctions_new(const Features *of, uint32_t most, const double *proportions)
{
    Random random = random_stream(0, STREAM_PROBES, 3);
    Features features = *of;
    Scope scope = scope_open();
    Eigenfunctions *eigenfunctions = features.eigenfunctions = NEW_ZEROED(Eigenfunctions, 1);
    InducingPoints *inducing_points = &eigenfunctions->inducing_points;
    *inducing_points = axes_of(&features.encoding, &random);

    if (proportions)
        set_weights(inducing_points, proportions);
    eigenfunctions->values =
        (Floats){NEW(float, (size_t)most *features.padded), most, features.units, features.padded};
    pick_inducing_points(&features, &random);
    size_t count = inducing_points->count;
    uint8_t *codes = NEW(uint8_t, inducing_points->axis_count * count);
    for (size_t at = 0; at < inducing_points->axis_count * count; at++)
        codes[at] = column_codes(
            &features, inducing_points->columns[at / count])[eigenfunctions->units[at % count]];
    inducing_points->codes = codes;
    inducing_points->means = NEW(float, 2 * count);
    eigenfunctions->mixtures = matrix_new(count, count);
    set_eigenfunctions(&features);
    scope_leave(scope);
    eigenfunctions->memory = scope;
    return eigenfunctions;
}
