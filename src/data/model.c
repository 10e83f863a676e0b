#include "data/model.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"

/* Far above any fit of rewards within the limits, yet every formula stays finite. */
static const double MAX_EFFECT = 1e130, MAX_FACTOR = 1e65;

const char *const METHOD_NAMES[METHOD_COUNT] = {"nuclear", "enhanced", "bayes", "naive", "random"};

static size_t table_length(const Model *model, int side)
{
    return ((size_t)model->ids[side].count + 1) * (model->rank + 1);
}

Model *model_new(const Ids ids[SIDES], uint32_t rank)
{
    Model *model = NEW(Model, 1);
    *model = (Model){.method = METHOD_RANDOM,
                     .rank = rank,
                     .ids = {ids[WORKERS], ids[JOBS]},
                     .lower = -INFINITY,
                     .upper = INFINITY,
                     .lambda = NOT_SET,
                     .effect_penalty = {NOT_SET, NOT_SET},
                     .converged = true};
    require_memory(2.0 * sizeof(double) *
                   (double)(table_length(model, WORKERS) + table_length(model, JOBS)));
    for (int side = 0; side < SIDES; side++) {
        model->values[side] = NEW_ZEROED(double, table_length(model, side));
        model->variances[side] = NEW_ZEROED(double, table_length(model, side));
    }
    return model;
}

Model *model_copy(const Model *model)
{
    Model *copy = CLONE(Model, model, 1);
    for (int side = 0; side < SIDES; side++) {
        copy->ids[side] = ids_copy(&model->ids[side]);
        copy->values[side] = CLONE(double, model->values[side], table_length(model, side));
        copy->variances[side] = CLONE(double, model->variances[side], table_length(model, side));
    }
    if (model->seen)
        copy->seen = pairs_copy(model->seen);
    return copy;
}

Model *model_out_of(Scope scope, const Model *model)
{
    scope_leave(scope);
    Model *copy = model_copy(model);
    scope_close(scope);
    return copy;
}

void model_describe_history(Model *model, const Pairs *history)
{
    model->observations = pairs_total_weight(history);
    model->components = pattern_components(&history->pattern);
}

Matrix model_table(const Model *model, int side)
{
    return (Matrix){model->values[side], model->ids[side].count, model->rank + 1, model->rank + 1};
}

Matrix model_factors(const Model *model, int side)
{
    return matrix_columns(model_table(model, side), 1, model->rank);
}

static bool side_in_range(const Model *model, int side)
{
    for (uint32_t i = 0; i <= model->ids[side].count; i++) {
        const double *values = model_row(model, side, i);
        const double *variances = model->variances[side] + model_offset(model, side, i);
        for (uint32_t k = 0; k <= model->rank; k++) {
            double limit = k == 0 ? MAX_EFFECT : MAX_FACTOR;
            if (!(fabs(values[k]) <= limit && variances[k] >= 0 && variances[k] <= limit * limit))
                return false;
        }
        check_cancel_at(i);
    }
    return true;
}

/* A newcomer is the average id, as uncertain as the ids differ, and more so than any of them. */
static void add_newcomer(Model *model, int side)
{
    uint32_t count = model->ids[side].count, width = model->rank + 1;
    double *average = model_row(model, side, NO_ID);
    double *variance = model->variances[side] + model_offset(model, side, NO_ID);
    double *widest = NEW_ZEROED(double, width);
    for (uint32_t k = 0; k < width; k++)
        average[k] = variance[k] = 0;
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t k = 0; k < width; k++)
            average[k] += model_row(model, side, i)[k] / count;
        check_cancel_at(i);
    }
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t k = 0; k < width; k++) {
            double gap = model_row(model, side, i)[k] - average[k];
            double own = model->variances[side][model_offset(model, side, i) + k];
            variance[k] += (gap * gap + own) / count;
            widest[k] = GREATER(widest[k], own);
        }
        check_cancel_at(i);
    }
    for (uint32_t k = 0; k < width; k++)
        variance[k] = GREATER(variance[k], widest[k] * (1 + 1.0 / (count + 1)));
    release(widest);
}

void model_finish(Model *model)
{
    for (int side = 0; side < SIDES; side++) {
        add_newcomer(model, side);
        if (!side_in_range(model, side) ||
            !(fabs(model->mean) <= MAX_EFFECT && model->noise_sd <= MAX_EFFECT))
            fail(FAULT_RANGE, "value out of range: the fit overflowed");
    }
}

static uint32_t seen_cell(const Model *model, uint32_t worker, uint32_t job)
{
    if (!model->seen || worker == NO_ID || job == NO_ID)
        return NO_CELL;
    return pattern_find(&model->seen->pattern, worker, job);
}

/* The order of these operations is that of the kernel score_tiles. */
double model_estimate(const Model *model, uint32_t worker, uint32_t job)
{
    uint32_t cell = seen_cell(model, worker, job);
    if (cell != NO_CELL)
        return clamp(numbers_at(&model->seen->mean, cell), model->lower, model->upper);
    const double *left = model_row(model, WORKERS, worker), *right = model_row(model, JOBS, job);
    double sum = (model->mean + left[0]) + right[0];
    for (uint32_t k = 1; k <= model->rank; k++)
        sum += left[k] * right[k];
    return clamp(sum, model->lower, model->upper);
}

double model_std_error(const Model *model, uint32_t worker, uint32_t job)
{
    const double *left = model_row(model, WORKERS, worker), *right = model_row(model, JOBS, job);
    const double *left_variance = model->variances[WORKERS] + model_offset(model, WORKERS, worker);
    const double *right_variance = model->variances[JOBS] + model_offset(model, JOBS, job);
    double variance = left_variance[0] + right_variance[0];
    for (uint32_t k = 1; k <= model->rank; k++)
        variance += left_variance[k] * (right[k] * right[k] + right_variance[k]) +
                    right_variance[k] * left[k] * left[k];
    uint32_t cell = seen_cell(model, worker, job);
    if (cell != NO_CELL)
        return fmin(sqrt(variance), model->noise_sd / sqrt(numbers_at(&model->seen->weight, cell)));
    return sqrt(variance);
}

double model_rmse(const Model *model, const Pairs *holdout)
{
    uint32_t *workers = ids_locate(&holdout->ids[WORKERS], &model->ids[WORKERS]);
    uint32_t *jobs = ids_locate(&holdout->ids[JOBS], &model->ids[JOBS]);
    double squares = 0;
    for (Cell cell = {0}; next_cell(&holdout->pattern, &cell);) {
        uint32_t worker = workers[cell.row], job = jobs[cell.column];
        Summary summary = pairs_summary(holdout, cell.number);
        double estimate = worker == NO_ID && job == NO_ID
                              ? clamp(model->mean, model->lower, model->upper)
                              : model_estimate(model, worker, job);
        squares +=
            summary.weight * (summary.mean - estimate) * (summary.mean - estimate) + summary.spread;
    }
    release(workers);
    release(jobs);
    return sqrt(squares) / sqrt(pairs_total_weight(holdout));
}

void model_write(Writer *writer, const Model *model)
{
    write_word(writer, model->ids[WORKERS].count);
    write_word(writer, model->ids[JOBS].count);
    write_word(writer, model->rank);
    write_word(writer, model->method);
    write_word(writer, model->components);
    write_word(writer, model->iterations);
    write_word(writer, model->converged);
    const double numbers[] = {model->mean,
                              model->lower,
                              model->upper,
                              model->lambda,
                              model->effect_penalty[WORKERS],
                              model->effect_penalty[JOBS],
                              model->noise_sd,
                              model->observations};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    if (model->method == METHOD_NAIVE)
        pairs_write(writer, model->seen ? model->seen : pairs_none(model->ids));
    for (int side = 0; side < SIDES; side++) {
        if (model->method != METHOD_NAIVE)
            ids_write(writer, &model->ids[side]);
        write_array(writer, model->values[side], table_length(model, side), sizeof(double));
        write_array(writer, model->variances[side], table_length(model, side), sizeof(double));
    }
}

Model *model_read(Reader *reader)
{
    Model *model = NEW_ZEROED(Model, 1);
    uint32_t counts[SIDES];
    counts[WORKERS] = (uint32_t)read_word(reader, MAX_IDS, "count of workers");
    counts[JOBS] = (uint32_t)read_word(reader, MAX_IDS, "count of jobs");
    model->rank = (uint32_t)read_word(reader, MAX_MODEL_RANK, "rank");
    model->method = (Method)read_word(reader, METHOD_COUNT - 1, "method");
    model->components =
        (uint32_t)read_word(reader, counts[WORKERS] + counts[JOBS], "count of components");
    model->iterations = (uint32_t)read_word(reader, INT32_MAX, "count of iterations");
    model->converged = read_flag(reader);
    model->mean = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "mean");
    model->lower = read_double(reader, -INFINITY, MAX_REWARD, "lower bound");
    model->upper = read_double(reader, fmax(model->lower, -MAX_REWARD), INFINITY, "upper bound");
    model->lambda = read_double(reader, NOT_SET, DBL_MAX, "lambda");
    for (int side = 0; side < SIDES; side++)
        model->effect_penalty[side] = read_double(reader, NOT_SET, DBL_MAX, "penalty");
    model->noise_sd = read_double(reader, 0, MAX_EFFECT, "noise");
    model->observations = read_double(reader, 0, DBL_MAX, "count of observations");
    if (model->method == METHOD_NAIVE)
        model->seen = pairs_read(reader);
    for (int side = 0; side < SIDES; side++) {
        model->ids[side] = model->seen ? model->seen->ids[side] : ids_read(reader, counts[side]);
        if (model->ids[side].count != counts[side])
            reader_reject(reader, "count of ids");
        /* A model that has been read is never written to. */
        model->values[side] =
            (double *)read_array(reader, table_length(model, side), sizeof(double));
        model->variances[side] =
            (double *)read_array(reader, table_length(model, side), sizeof(double));
        if (!side_in_range(model, side))
            reader_reject(reader, "effect or factor");
    }
    return model;
}
