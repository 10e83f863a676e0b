/*
 * As for a variance (see relevance.c), each weight is multiplied by what the coefficients' means
 * make of its axis, over what the data could have made of it.
 */
#include "estimate/bayes/columns/axes.h"

#include "base/threads.h"
#include "estimate/bayes/columns/modes.h"
#include "estimate/bayes/columns/relevance.h"

/* The steps are few, so each is longer than the plain one; but within this factor. */
static const double BOLDNESS = 2, LONGEST_STEP = 20;

typedef struct {
    Matrix made, possible; /* by pair of landmarks */
} Evidence;

/* By output and mode. Adds up each mode's shares. */
static Matrix standard_means(const ColumnLearner *learner, double *shares)
{
    const Encoding *encoding = &learner->features.encoding;
    Matrix means = matrix_new(learner->width, landmark_count(encoding));
    for (uint32_t mode = 0; mode < means.columns; mode++)
        for (uint32_t k = 0; k < learner->width; k++) {
            Determined found = determined_of(learner, first_landmark(encoding) + mode, k);
            matrix_row(means, k)[mode] = found.mean;
            shares[mode] += found.share;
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
            Matrix by_landmark = multiply(standard_means(learners[at], shares), turned);
            add_product(made, matrix_transposed(by_landmark), by_landmark);
        }
    for (size_t mode = 0; mode < size; mode++)
        for (size_t i = 0; i < size; i++)
            matrix_row(turned, mode)[i] *= shares[mode];
    return (Evidence){made, multiply(mixtures, turned)};
}

/* Adds what the pairs of a landmark with those before it say, by axis. `distances` is room. */
static void add_pairs(const Features *features, Evidence evidence, size_t landmark,
                      float *distances, Matrix sums)
{
    const Landmarks *landmarks = &features->modes->landmarks;
    float whole[MOST_LANDMARKS] = {0}, by_code[CODES];
    for (size_t axis = 0; axis < landmarks->axis_count; axis++) {
        const uint8_t *codes = landmarks->codes + axis * landmarks->count;
        code_distances(&features->encoding.columns[landmarks->columns[axis]], codes[landmark],
                       landmarks->weights[axis], by_code);
        for (size_t k = 0; k < landmark; k++)
            whole[k] += distances[axis * landmark + k] = by_code[codes[k]];
    }
    Scope scope = scope_open();
    Matrix pulls = matrix_new(landmark, 2);
    for (size_t k = 0; k < landmark; k++) {
        float slope = -expf(-whole[k]);
        matrix_row(pulls, k)[0] = slope * matrix_row(evidence.made, landmark)[k];
        matrix_row(pulls, k)[1] = slope * matrix_row(evidence.possible, landmark)[k];
    }
    add_doubles(sums.values,
                floats_multiply((Floats){distances, sums.rows, landmark, landmark}, pulls).values,
                sums.rows * sums.columns * sizeof(double));
    scope_close(scope);
}

void propose_weights(ColumnLearner *const *learners, int count, double *proportions)
{
    Scope scope = scope_open();
    const Features *features = &learners[count - 1]->features;
    Evidence evidence = evidence_of(learners, count, features->modes->mixtures);
    const Landmarks *landmarks = &features->modes->landmarks;
    float *distances = NEW(float, (size_t)landmarks->axis_count * landmarks->count);
    Matrix sums = matrix_new(landmarks->axis_count, 2);
    for (size_t landmark = 1; landmark < landmarks->count; landmark++)
        add_pairs(features, evidence, landmark, distances, sums);
    for (size_t axis = 0; axis < sums.rows; axis++) {
        /* Where the data say little, the weight stays. */
        double weight = landmarks->weights[axis] + 1e-30,
               ratio = (fmax(matrix_row(sums, axis)[0], 0) + weight) /
                       (fmax(matrix_row(sums, axis)[1], 0) + weight);
        proportions[axis] = weight * clamp(pow(ratio, BOLDNESS), 1 / LONGEST_STEP, LONGEST_STEP);
    }
    scope_close(scope);
}
