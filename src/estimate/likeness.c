#include "estimate/likeness.h"

#include <math.h>

#include "base/memory.h"

enum { FEWEST_NUMBERS = 2, FEWEST_LANDMARKS = 20 };
/* Two ids at the mean distance have the likeness exp(-this). */
static const double DECAY = 1.5, LEAST_EIGENVALUE = 1e-3;

/* A number's ramps add up to its rank, around 0; a missing one is 0. */
static Matrix ranks_of(const Encoding *encoding, const Features *features)
{
    Matrix ranks = matrix_new(features->id_count, encoding_numbers(encoding));
    size_t number = 0;
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        for (uint32_t ramp = 1; field->kind == KIND_NUMBER && ramp <= RAMPS; ramp++) {
            const float *values = features->columns[field->first + ramp].values;
            for (size_t i = 0; values && i < ranks.rows; i++)
                matrix_row(ranks, i)[number] += values[i];
        }
        number += field->kind == KIND_NUMBER;
        check_cancel();
    }
    return ranks;
}

static double distance(const double *first, const double *second, size_t count)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++)
        sum += fabs(first[k] - second[k]);
    return sum;
}

Matrix distances_between(Matrix ranks)
{
    Matrix distances = matrix_new(ranks.rows, ranks.rows);
    for (size_t i = 0; i < ranks.rows; i++) {
        for (size_t k = 0; k < ranks.rows; k++)
            matrix_row(distances, i)[k] =
                distance(matrix_row(ranks, i), matrix_row(ranks, k), ranks.columns);
        check_cancel();
    }
    return distances;
}

static float *new_column(Features *features, uint32_t at)
{
    features->columns[at] = (Feature){
        .values = allocate_aligned(round_up(features->id_count, FEATURE_LANES), sizeof(float))};
    return features->columns[at].values;
}

Matrix add_landmarks(Encoding *encoding, Features *features)
{
    size_t count = features->id_count;
    if (count < FEWEST_LANDMARKS || count > MOST_LANDMARKS ||
        encoding_numbers(encoding) < FEWEST_NUMBERS)
        return matrix_new(0, 0);
    Matrix ranks = ranks_of(encoding, features), likeness = distances_between(ranks);
    double total = 0, *eigenvalues = NEW(double, count);
    for (size_t at = 0; at < count * count; at++)
        total += likeness.values[at];
    if (total == 0)
        return matrix_new(0, 0);
    encoding->landmarks = ranks;
    encoding->bandwidth = DECAY * (double)(count * count) / total;
    for (size_t at = 0; at < count * count; at++)
        likeness.values[at] = exp(-encoding->bandwidth * likeness.values[at]);
    symmetric_eigen(likeness, eigenvalues);

    Matrix unmixing = matrix_new(count, count);
    features->columns = RESIZE(Feature, features->columns, encoding->feature_count + count);
    for (size_t k = 0; k < count; k++) {
        uint32_t at = encoding->feature_count++;
        features->columns[at] = (Feature){0};
        float *values = eigenvalues[k] > LEAST_EIGENVALUE ? new_column(features, at) : NULL;
        for (size_t i = 0; values && i < count; i++) {
            values[i] = (float)(matrix_row(likeness, k)[i] * sqrt(eigenvalues[k]));
            matrix_row(unmixing, i)[k] = matrix_row(likeness, k)[i] / sqrt(eigenvalues[k]);
        }
    }
    return unmixing;
}

void fill_likenesses(const Encoding *encoding, Features *features)
{
    Matrix ranks = ranks_of(encoding, features), landmarks = encoding->landmarks;
    for (size_t k = 0; k < landmarks.rows; k++) {
        float *values =
            new_column(features, (uint32_t)(encoding->feature_count - landmarks.rows + k));
        for (size_t i = 0; i < ranks.rows; i++) {
            values[i] =
                (float)exp(-encoding->bandwidth *
                           distance(matrix_row(ranks, i), matrix_row(landmarks, k), ranks.columns));
            check_cancel_at(i * 64 + 63);
        }
        check_cancel();
    }
}

void add_likeness_part(Matrix rows, const Encoding *encoding, Matrix distances, uint32_t number,
                       Matrix coefficients)
{
    Matrix landmarks = encoding->landmarks;
    double *alike = NEW(double, landmarks.rows);
    for (size_t k = 0; k < landmarks.rows; k++) {
        double by_the_rest = 0;
        for (size_t i = 0; i < landmarks.rows; i++) {
            double gap = fabs(matrix_row(landmarks, i)[number] - matrix_row(landmarks, k)[number]);
            alike[i] = exp(-encoding->bandwidth * gap);
            by_the_rest += exp(-encoding->bandwidth * fmax(matrix_row(distances, k)[i] - gap, 0)) /
                           (double)landmarks.rows;
        }
        for (size_t i = 0; i < landmarks.rows; i++)
            for (size_t column = 0; column < rows.columns; column++)
                matrix_row(rows, i)[column] +=
                    alike[i] * by_the_rest * matrix_row(coefficients, k)[column];
        check_cancel();
    }
    release(alike);
}
