/*
 * variance of an id's k-th number = 1 / (information / noise + 1 / prior)
 *   information = the sum over its pairs of weight * (partner's k-th factor)^2
 *   prior       = the spread of that number over the ids, plus its mean variance; or what
 * attributes leave The factors of a finished model are orthogonal, so the terms off the diagonal
 * are left out.
 */
#include "estimate/uncertainty.h"

#include <math.h>

#include "base/memory.h"

enum { PRIOR_ROUNDS = 4 };
static const double TINY = 1e-30;

static Matrix information_of(const Model *model, const Observations *observed, int side)
{
    const ObservedSide *own = &observed->side[side];
    Matrix information = matrix_new(own->count, model->rank + 1);
    for (uint32_t i = 0; i < own->count; i++) {
        double *sums = matrix_row(information, i);
        sums[0] = own->total_weight[i];
        for (uint32_t at = own->start[i]; model->rank > 0 && at < own->start[i + 1]; at++) {
            const double *partner = model_row(model, !side, own->partner[at]);
            double weight = observed_weight(own, at);
            for (uint32_t k = 1; k <= model->rank; k++)
                sums[k] += weight * partner[k] * partner[k];
            check_cancel_at(at);
        }
        check_cancel_at(i);
    }
    return information;
}

/* Sets the variances of one column, and returns how many of its numbers the data determine. */
static double set_column(Model *model, int side, uint32_t k, Matrix information, double noise)
{
    uint32_t count = model->ids[side].count;
    double sum = 0, squares = 0, total_information = TINY, determined = 0;
    for (uint32_t i = 0; i < count; i++) {
        double value = model_row(model, side, i)[k];
        sum += value;
        squares += value * value;
        total_information += matrix_row(information, i)[k];
        check_cancel_at(i);
    }
    double spread = fmax(squares / count - (sum / count) * (sum / count), TINY);
    double mean_variance = fmin(noise * count / total_information, k == 0 ? 1 : spread);
    for (int round = 0; round < PRIOR_ROUNDS; round++) {
        const Description *described = model->description[side];
        double prior = described ? fmax(matrix_row(described->covariance, k)[k], TINY)
                                 : spread + mean_variance;
        mean_variance = determined = 0;
        for (uint32_t i = 0; i < count; i++) {
            double variance = prior * noise / (matrix_row(information, i)[k] * prior + noise);
            model->variances[side][model_offset(model, side, i) + k] = variance;
            mean_variance += variance / count;
            determined += 1 - variance / prior;
            check_cancel_at(i);
        }
    }
    return determined;
}

static double set_columns(Model *model, const Matrix information[SIDES])
{
    double determined = 0, noise = fmax(model->noise_sd * model->noise_sd, TINY);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t k = 0; k <= model->rank; k++)
            determined += set_column(model, side, k, information[side], noise);
    return determined;
}

void set_variances(Model *model, const Observations *observed,
                   double *const precision_factor[SIDES])
{
    Scope scope = scope_open();
    Matrix information[SIDES];
    for (int side = 0; side < SIDES; side++) {
        information[side] = information_of(model, observed, side);
        for (size_t i = 0; i < information[side].rows; i++) {
            for (size_t k = 0; k <= model->rank; k++)
                matrix_row(information[side], i)[k] *= precision_factor[side][i];
            check_cancel_at(i);
        }
    }
    set_columns(model, information);
    scope_close(scope);
}

static double squared_error(const Model *model, const ObservedSide *workers)
{
    double squares = 0;
    for (uint32_t i = 0; i < workers->count; i++)
        for (uint32_t at = workers->start[i]; at < workers->start[i + 1]; at++) {
            double residual = workers->reward[at] - model_estimate(model, i, workers->partner[at]);
            squares += observed_weight(workers, at) * residual * residual;
            check_cancel_at(at);
        }
    return squares;
}

void set_noise_and_variances(Model *model, const Observations *observed, const Units *units)
{
    Scope scope = scope_open();
    Matrix information[SIDES] = {information_of(model, observed, WORKERS),
                                 information_of(model, observed, JOBS)};
    /* One made-up residual of the rewards' own size covers a fit with no freedom left. */
    double squares = squared_error(model, &observed->side[WORKERS]) + 1 +
                     units->repeat_evidence * units->repeat_variance;
    double determined = 0;
    for (int round = 0; round < 3; round++) {
        model->noise_sd =
            sqrt(squares / (fmax(observed->count - determined, 0) + 1 + units->repeat_evidence));
        determined = set_columns(model, information);
    }
    scope_close(scope);
}
