/*
 * With the first stage's SVD U D V':
 *   each row of A regresses a worker's rewards on V, and each row of B a job's rewards on U;
 *   with the SVD A = U1 D1 Q1, the result is U1 Q1 B'.
 * Where a regression is singular, the solution nearest to the first stage's is taken.
 */
#include "estimate/nuclear/enhance.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"
#include "estimate/nuclear/nuclear.h"
#include "estimate/product.h"
#include "estimate/uncertainty.h"

/* Eigenvalues of a Gram matrix below this share of the largest count as zero. */
static const double SINGULAR = 1e-11;

/* Adds the shortest least-squares correction to one id's coefficients. */
static void regress(const ObservedSide *own, uint32_t id, Matrix features, double *coefficients)
{
    size_t rank = features.columns;
    Scope scope = scope_open();
    Matrix gram = matrix_new(rank, rank);
    double *moments = NEW_ZEROED(double, rank), *values = NEW(double, rank);
    for (uint32_t at = own->start[id]; at < own->start[id + 1]; at++) {
        const double *x = matrix_row(features, own->partner[at]);
        double residual = own->reward[at], weight = observed_weight(own, at);
        for (size_t k = 0; k < rank; k++)
            residual -= x[k] * coefficients[k];
        for (size_t k = 0; k < rank; k++) {
            moments[k] += weight * residual * x[k];
            for (size_t l = 0; l < rank; l++)
                matrix_row(gram, k)[l] += weight * x[k] * x[l];
        }
        check_cancel();
    }
    symmetric_eigen(gram, values);
    /* Features are orthonormal over all ids, so 1e-16 / rows is no information at all. */
    double least = fmax(SINGULAR * values[rank - 1], 1e-16 / (double)features.rows);
    for (size_t k = 0; k < rank; k++) {
        const double *vector = matrix_row(gram, k);
        double step = 0;
        for (size_t l = 0; values[k] > least && l < rank; l++)
            step += vector[l] * moments[l] / values[k];
        for (size_t l = 0; l < rank; l++)
            coefficients[l] += step * vector[l];
    }
    scope_close(scope);
}

static Matrix regress_side(const ObservedSide *own, Matrix vectors, const double *values,
                           Matrix features)
{
    Matrix coefficients = matrix_new(own->count, features.columns);
    for (uint32_t i = 0; features.columns > 0 && i < own->count; i++) {
        report_progress("enhancing", i, own->count);
        for (size_t k = 0; k < features.columns; k++)
            matrix_row(coefficients, i)[k] = matrix_row(vectors, i)[k] * values[k];
        if (own->start[i + 1] > own->start[i])
            regress(own, i, features, matrix_row(coefficients, i));
    }
    return coefficients;
}

/* U1 Q1 of the SVD U1 D1 Q1. */
static Matrix polar_factor(Matrix tall)
{
    Matrix identity = matrix_identity(tall.columns);
    Svd svd = product_svd(tall, identity);
    return multiply(svd.left, cross_product(svd.right, identity));
}

/* The history must have every id of the result, and the result is in the given units. */
static Product enhance_product(const Model *first_stage, const Pairs *history, const Units *units)
{
    Product first = product_of_model(first_stage, history->ids);
    Svd svd = product_svd(first.side[WORKERS], first.side[JOBS]);
    for (size_t k = 0; k < svd.rank; k++)
        svd.values[k] = fmin(svd.values[k] / units->scale, 1e30);
    Observations observed = observations_of(history, units);
    Matrix workers = regress_side(&observed.side[WORKERS], svd.left, svd.values, svd.right);
    Matrix jobs = regress_side(&observed.side[JOBS], svd.right, svd.values, svd.left);
    return (Product){{polar_factor(workers), jobs}};
}

/* Directions from a noisy first stage miss part of the rewards' level, and most of a small one. */
static void restore_level(Model *model, const ObservedSide *workers)
{
    double residuals = 0, weight = 0;
    for (uint32_t i = 0; i < workers->count; i++)
        for (uint32_t at = workers->start[i]; at < workers->start[i + 1]; at++) {
            residuals += observed_weight(workers, at) *
                         (workers->reward[at] - model_formula(model, i, workers->partner[at]));
            weight += observed_weight(workers, at);
            check_cancel_at(at);
        }
    model->mean += residuals / weight;
}

static Model *finish_enhanced(Product product, const Pairs *history, const Units *units,
                              bool effects, uint32_t most_rank)
{
    Model *model = model_of_product(history->ids, product, effects, most_rank);
    Observations observed = observations_of(history, units);
    if (effects)
        restore_level(model, &observed.side[WORKERS]);
    set_noise_and_variances(model, &observed, units);
    Units scaled = *units;
    scaled.flat = false; /* the first stage may have more to say than a history of zeros */
    restore_units(model, units->flat && model->rank == 0 ? units : &scaled);
    return model;
}

Model *enhance(const Model *first_stage, const Pairs *history)
{
    if (first_stage->method == METHOD_NAIVE)
        fail(FAULT_ARGUMENT, "first_stage cannot be a naive model: it has no factors to enhance");
    if (model_is_empty(first_stage) || pairs_count(history) == 0)
        return model_copy(first_stage);

    Scope scope = scope_open();
    history = pairs_merge(history, pairs_none(first_stage->ids));
    Units units = units_of(history, false);
    Model *model = finish_enhanced(enhance_product(first_stage, history, &units), history, &units,
                                   false, MAX_MODEL_RANK);
    model->method = METHOD_ENHANCED;
    model_describe_history(model, history);
    /* The first stage's pairs are gone, so the count of groups is an upper bound. */
    model->components = LESSER(model->components,
                               first_stage->components +
                                   (history->ids[WORKERS].count - first_stage->ids[WORKERS].count) +
                                   (history->ids[JOBS].count - first_stage->ids[JOBS].count));
    if (model->components == 1 || first_stage->components == 1)
        model->island[WORKERS] = model->island[JOBS] = numbers_constant(0);
    model->observations = fmin(model->observations + first_stage->observations, 1e300);
    model->lower = first_stage->lower;
    model->upper = first_stage->upper;
    model->lambda = first_stage->lambda;
    model->iterations = first_stage->iterations;
    model->converged = first_stage->converged;
    model_finish(model);
    return model_out_of(scope, model);
}

/* Deals each worker's pairs out evenly, so that neither half lacks a worker by chance. */
static void split_in_halves(const Pairs *history, int32_t seed, const Pairs *half[2])
{
    Random random = random_stream(seed, STREAM_HALVES, 0);
    size_t most = pairs_count(history) / 2 + 1;
    PairsAssembly parts[2] = {pairs_begin(history->ids, most), pairs_begin(history->ids, most)};
    for (uint32_t worker = 0; worker < history->ids[WORKERS].count; worker++) {
        PatternRow row = pattern_row(&history->pattern, worker);
        uint32_t *order = random_permutation(&random, row.count);
        for (uint32_t i = 0; i < row.count; i++) {
            pairs_append(&parts[(row.first + order[i]) % 2], worker, row.columns[i],
                         pairs_summary(history, row.first + i));
            check_cancel_at(i);
        }
        release(order);
        check_cancel();
    }
    for (int i = 0; i < 2; i++)
        half[i] = pairs_finish(&parts[i]);
}

static const Model *fit_half(const Pairs *half, const FitOptions *options)
{
    Scope scope = scope_open();
    return model_out_of(scope, fit_nuclear(half, options));
}

Model *fit_enhanced(const Pairs *history, const FitOptions *options)
{
    if (pairs_count(history) < 2 || units_of(history, options->effects).flat)
        return fit_nuclear(history, options);
    Units units = units_of(history, false);
    const Pairs *half[2];
    split_in_halves(history, options->seed, half);
    const Model *first[2] = {fit_half(half[0], options), fit_half(half[1], options)};
    Product part[2] = {enhance_product(first[0], half[1], &units),
                       enhance_product(first[1], half[0], &units)};

    size_t width = part[0].side[WORKERS].columns;
    Product average = product_new(history->ids, width + part[1].side[WORKERS].columns);
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < 2; i++)
            matrix_copy(matrix_columns(average.side[side], i * width, part[i].side[side].columns),
                        part[i].side[side], side == WORKERS ? 0.5 : 1);
    Model *model =
        finish_enhanced(average, history, &units, options->effects, rank_limit(history, options));
    model->lambda = first[0]->lambda / 2 + first[1]->lambda / 2;
    model->iterations = first[0]->iterations + first[1]->iterations;
    model->converged = first[0]->converged && first[1]->converged;
    return model;
}
