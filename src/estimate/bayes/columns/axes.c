/*
 * As for a variance (see scales.c), each weight is multiplied by what the coefficients' means
 * make of its axis, over what the data could have made of it.
 */
#include "estimate/bayes/columns/axes.h"

#include "base/threads.h"
#include "estimate/bayes/columns/eigenfunctions.h"
#include "estimate/bayes/columns/scales.h"

/* The steps are few, so each is longer than the plain one; but within this factor. */
static const double BOLDNESS = 2, LONGEST_STEP = 20;

typedef struct {
    Matrix made, possible; /* by pair of inducing points */
} Evidence;

/* By output and eigenfunction. Adds up each eigenfunction's shares. */
static Matrix standard_means(const ColumnLearner *learner, double *shares)
{
    const Encoding *encoding = &learner->features.encoding;
    Matrix means = matrix_new(learner->width, inducing_point_count(encoding));
    for (uint32_t eigenfunction = 0; eigenfunction < means.columns; eigenfunction++)
        for (uint32_t k = 0; k < learner->width; k++) {
            Determined found =
                determined_of(learner, first_inducing_point(encoding) + eigenfunction, k);
            matrix_row(means, k)[eigenfunction] = found.mean;
            shares[eigenfunction] += found.share;
        }
    return means;
}

static Evidence evidence_of(ColumnLearner *const *learners, int count, Matrix mixtures)
{
    size_t size = mixtures.rows;
    Matrix made = matrix_new(size, size), turned = matrix_transposed(mixtures);
    double *shares = NEW_ZEROED(double, size);
    for (int at = 0; at < count; at++)
        if (learners[at]) {
            Matrix by_inducing_point = multiply(standard_means(learners[at], shares), turned);
            add_product(made, matrix_transposed(by_inducing_point), by_inducing_point);
        }
    for (size_t eigenfunction = 0; eigenfunction < size; eigenfunction++)
        for (size_t i = 0; i < size; i++)
            matrix_row(turned, eigenfunction)[i] *= shares[eigenfunction];
    return (Evidence){made, multiply(mixtures, turned)};
}

/* Adds what the pairs of an inducing point with those before it say, by axis. `distances` is room.
 */
static void add_pairs(const Features *features, Evidence evidence, size_t inducing_point,
                      float *distances, Matrix sums)
{
    const InducingPoints *inducing_points = &features->eigenfunctions->inducing_points;
    float whole[MOST_INDUCING_POINTS] = {0}, by_code[CODES];
    for (size_t axis = 0; axis < inducing_points->axis_count; axis++) {
        const uint8_t *codes = inducing_points->codes + axis * inducing_points->count;
        code_distances(&features->encoding.columns[inducing_points->columns[axis]],
                       codes[inducing_point], inducing_points->weights[axis], by_code);
        for (size_t k = 0; k < inducing_point; k++)
            whole[k] += distances[axis * inducing_point + k] = by_code[codes[k]];
    }
    Scope scope = scope_open();
    Matrix gradients = matrix_new(inducing_point, 2);
    for (size_t k = 0; k < inducing_point; k++) {
        float slope = -expf(-whole[k]);
        matrix_row(gradients, k)[0] = slope * matrix_row(evidence.made, inducing_point)[k];
        matrix_row(gradients, k)[1] = slope * matrix_row(evidence.possible, inducing_point)[k];
    }
    add_doubles(
        sums.values,
        floats_multiply((Floats){distances, sums.rows, inducing_point, inducing_point}, gradients)
            .values,
        sums.rows * sums.columns * sizeof(double));
    scope_close(scope);
}

void propose_weights(ColumnLearner *const *learners, int count, double *proportions)
{
    Scope scope = scope_open();
    const Features *features = &learners[count - 1]->features;
    Evidence evidence = evidence_of(learners, count, features->eigenfunctions->mixtures);
    const InducingPoints *inducing_points = &features->eigenfunctions->inducing_points;
    float *distances = NEW(float, (size_t)inducing_points->axis_count * inducing_points->count);
    Matrix sums = matrix_new(inducing_points->axis_count, 2);
    for (size_t inducing_point = 1; inducing_point < inducing_points->count; inducing_point++)
        add_pairs(features, evidence, inducing_point, distances, sums);
    for (size_t axis = 0; axis < sums.rows; axis++) {
        /* Where the data say little, the weight stays. */
        double weight = inducing_points->weights[axis] + 1e-30,
               ratio = (fmax(matrix_row(sums, axis)[0], 0) + weight) /
                       (fmax(matrix_row(sums, axis)[1], 0) + weight);
        proportions[axis] = weight * clamp(pow(ratio, BOLDNESS), 1 / LONGEST_STEP, LONGEST_STEP);
    }
    scope_close(scope);
}
