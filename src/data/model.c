#include "data/model.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/changes.h"
#include "data/limits.h"

const char *const METHOD_NAMES[METHOD_COUNT] = {"nuclear", "enhanced", "bayes", "naive", "random"};

Model *model_new(const Ids ids[SIDES], uint32_t rank)
{
    Model *model = NEW(Model, 1);
    *model = (Model){.method = METHOD_RANDOM,
                     .rank = rank,
                     .ids = {ids[WORKERS], ids[JOBS]},
                     .lower = -INFINITY,
                     .upper = INFINITY,
                     .shape.scatter = {numbers_constant(1), numbers_constant(1)},
                     .lambda = NOT_SET,
                     .effect_penalty = {NOT_SET, NOT_SET},
                     .converged = true};
    require_memory(2.0 * sizeof(double) *
                   (double)(model_table_length(model, WORKERS) + model_table_length(model, JOBS)));
    for (int side = 0; side < SIDES; side++) {
        model->values[side] = NEW_ZEROED(double, model_table_length(model, side));
        model->variances[side] = NEW_ZEROED(double, model_table_length(model, side));
    }
    return model;
}

Model *model_copy(const Model *model)
{
    Model *copy = CLONE(Model, model, 1);
    for (int side = 0; side < SIDES; side++) {
        copy->ids[side] = ids_copy(&model->ids[side]);
        copy->values[side] = CLONE(double, model->values[side], model_table_length(model, side));
        copy->variances[side] =
            CLONE(double, model->variances[side], model_table_length(model, side));
        if (model->description[side])
            copy->description[side] = description_copy(model->description[side]);
        copy->island[side] = numbers_copy(&model->island[side], model->ids[side].count);
        copy->shape.scatter[side] =
            numbers_copy(&model->shape.scatter[side], model->ids[side].count);
    }
    if (model->changes)
        copy->changes = pairs_copy(model->changes);
    if (model_has_own_scores(model)) {
        uint32_t count = pattern_cells(&model->own.pattern);
        copy->own =
            (OwnScores){pattern_copy(&model->own.pattern), numbers_copy(&model->own.score, count),
                        numbers_copy(&model->own.std_error, count)};
    }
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
    uint32_t *group, workers = history->ids[WORKERS].count;
    model->components = pattern_components(&history->pattern, &group);
    double *islands[SIDES] = {NEW_ZEROED(double, workers),
                              NEW_ZEROED(double, history->ids[JOBS].count)};
    for (Cell cell = {0}; !model->description[WORKERS] && !model->description[JOBS] &&
                          model->components > 1 && next_cell(&history->pattern, &cell);)
        islands[WORKERS][cell.row] = islands[JOBS][cell.column] = 1 + group[cell.row];
    for (int side = 0; side < SIDES; side++)
        model->island[side] = numbers_narrow(islands[side], history->ids[side].count);
    release(group);
}

Matrix model_table(const Model *model, int side)
{
    return (Matrix){model->values[side], model->ids[side].count, model->rank + 1, model->rank + 1};
}

Matrix model_factors(const Model *model, int side)
{
    return matrix_columns(model_table(model, side), 1, model->rank);
}

bool model_side_in_range(const Model *model, int side)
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

/* Under a curved link, the average id does not earn the ids' average reward; a newcomer must. */
static void level_newcomer(Model *model, int side)
{
    enum { CELLS = 4096, ROUNDS = 6 };
    double *effect = model_row(model, side, NO_ID);
    for (int round = 0; round < ROUNDS; round++) {
        Random random = random_stream(0, STREAM_PROBES, 0);
        double known = 0, newcomer = 0;
        for (uint32_t cell = 0; cell < CELLS; cell++) {
            uint32_t id[SIDES];
            for (int each = 0; each < SIDES; each++)
                id[each] = random_below(&random, model->ids[each].count);
            known += link_mean(model->link, model_formula(model, id[WORKERS], id[JOBS])) / CELLS;
            id[side] = NO_ID;
            newcomer += link_mean(model->link, model_formula(model, id[WORKERS], id[JOBS])) / CELLS;
        }
        *effect += link_score(model->link, known) - link_score(model->link, newcomer);
        check_cancel();
    }
}

void model_finish(Model *model)
{
    for (int side = 0; side < SIDES; side++) {
        add_newcomer(model, side);
        if (model->link != LINK_IDENTITY && !model_is_empty(model))
            level_newcomer(model, side);
        if (!model_side_in_range(model, side) ||
            !(fabs(model->mean) <= MAX_EFFECT && model->noise_sd <= MAX_EFFECT &&
              model->pair_sd <= MAX_EFFECT))
            fail(FAULT_RANGE, "value out of range: the fit overflowed");
    }
}

const Pairs *model_own_pairs(const Model *model)
{
    if (!model_has_own_scores(model))
        return pairs_none(model->ids);
    Pairs own = {{model->ids[WORKERS], model->ids[JOBS]},
                 model->own.pattern,
                 model->own.score,
                 numbers_constant(1),
                 model->own.std_error};
    return CLONE(Pairs, &own, 1);
}

void model_set_own_pairs(Model *model, const Pairs *own)
{
    model->own =
        pairs_count(own) > 0 ? (OwnScores){own->pattern, own->mean, own->spread} : (OwnScores){0};
}

void model_adopt_means(Model *model, const Pairs *history)
{
    double *errors = NEW(double, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        errors[cell.number] =
            fmin(fmin(sqrt(model_formula_variance(model, cell.row, cell.column)), MAX_EFFECT),
                 model->noise_sd / sqrt(numbers_at(&history->weight, cell.number)));
    if (pairs_count(history) > 0)
        model->own = (OwnScores){history->pattern, history->mean,
                                 numbers_narrow(errors, pairs_count(history))};
}

static uint32_t own_cell(const Model *model, uint32_t worker, uint32_t job)
{
    if (!model_has_own_scores(model) || worker == NO_ID || job == NO_ID)
        return NO_CELL;
    return pattern_find(&model->own.pattern, worker, job);
}

double model_estimate(const Model *model, uint32_t worker, uint32_t job)
{
    uint32_t cell = own_cell(model, worker, job);
    double score =
        cell == NO_CELL ? model_formula(model, worker, job) : numbers_at(&model->own.score, cell);
    return clamp(link_mean(model->link, score), model->lower, model->upper);
}

double model_formula_variance(const Model *model, uint32_t worker, uint32_t job)
{
    const double *left = model_row(model, WORKERS, worker), *right = model_row(model, JOBS, job);
    const double *left_variance = model->variances[WORKERS] + model_offset(model, WORKERS, worker);
    const double *right_variance = model->variances[JOBS] + model_offset(model, JOBS, job);
    double variance = left_variance[0] + right_variance[0];
    for (uint32_t k = 1; k <= model->rank; k++)
        variance += left_variance[k] * (right[k] * right[k] + right_variance[k]) +
                    right_variance[k] * left[k] * left[k];
    return variance;
}

double model_scatter(const Model *model, uint32_t worker, uint32_t job)
{
    return (worker == NO_ID ? 1 : numbers_at(&model->shape.scatter[WORKERS], worker)) *
           (job == NO_ID ? 1 : numbers_at(&model->shape.scatter[JOBS], job));
}

double model_std_error(const Model *model, uint32_t worker, uint32_t job)
{
    uint32_t cell = own_cell(model, worker, job);
    if (cell != NO_CELL)
        return numbers_at(&model->own.std_error, cell);
    double variance = model_formula_variance(model, worker, job) +
                      model->pair_sd * model->pair_sd * model_scatter(model, worker, job);
    if (model->link == LINK_IDENTITY)
        return sqrt(variance);
    return link_spread(model->link, link_mean(model->link, model_formula(model, worker, job)),
                       variance);
}

double model_rmse(const Model *model, const Pairs *holdout)
{
    uint32_t *workers = ids_locate(&holdout->ids[WORKERS], &model->ids[WORKERS]);
    uint32_t *jobs = ids_locate(&holdout->ids[JOBS], &model->ids[JOBS]);
    Changes changes = changes_over(model->changes, holdout->ids);
    double squares = 0;
    for (Cell cell = {0}; next_cell(&holdout->pattern, &cell);) {
        uint32_t worker = workers[cell.row], job = jobs[cell.column];
        Summary summary = pairs_summary(holdout, cell.number);
        double estimate = worker == NO_ID && job == NO_ID && model->link == LINK_IDENTITY
                              ? clamp(model->mean, model->lower, model->upper)
                              : model_estimate(model, worker, job);
        estimate += change_at(&changes, cell.row, cell.column);
        squares +=
            summary.weight * (summary.mean - estimate) * (summary.mean - estimate) + summary.spread;
    }
    release(workers);
    release(jobs);
    return sqrt(squares) / sqrt(pairs_total_weight(holdout));
}
