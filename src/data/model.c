#include "data/model.h"

#include <math.h>

#include "base/memory.h"
#include "data/description_format.h"
#include "data/limits.h"

const char *const METHOD_NAMES[METHOD_COUNT] = {"nuclear", "enhanced", "bayes", "naive", "random"};

Model *model_new(const Ids ids[SIDES], uint32_t rank)
{
    Model *model = NEW(Model, 1);
    *model = (Model){.method = METHOD_RANDOM,
                     .rank = rank,
                     .ids = {ids[WORKERS], ids[JOBS]},
                     .scale = PLAIN_SCALE,
                     .unit_weight = 1,
                     .marginal = {0, 1, 0},
                     .past.half_life = NOT_SET,
                     .lower = -INFINITY,
                     .upper = INFINITY,
                     .shape.variance_factor = {numbers_constant(1), numbers_constant(1)},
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
        if (model->stored_draws[side])
            copy->stored_draws[side] =
                CLONE(StoredDraws, model->stored_draws[side], stored_draw_count(model, side));
        copy->island[side] = numbers_copy(&model->island[side], model->ids[side].count);
        copy->shape.variance_factor[side] =
            numbers_copy(&model->shape.variance_factor[side], model->ids[side].count);
    }
    copy->past.times = CLONE(double, model->past.times, model->past.bins);
    copy->past.levels = CLONE(double, model->past.levels, model->past.bins);
    if (model->past.calendar)
        copy->past.calendar = CLONE(Calendar, model->past.calendar, 1);
    if (model->contexts)
        copy->contexts = context_terms_copy(model->contexts, learned_rank(model) + 1);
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
                          !model->contexts && model->components > 1 &&
                          next_cell(&history->pattern, &cell);)
        islands[WORKERS][cell.row] = islands[JOBS][cell.column] = 1 + group[cell.row];
    for (int side = 0; side < SIDES; side++)
        model->island[side] = numbers_narrow(islands[side], history->ids[side].count);
    release(group);
}

uint32_t rank_among(const Model *model, const Ids ids[SIDES], const uint32_t *const index[SIDES])
{
    for (int side = 0; model->spare > 0 && side < SIDES; side++)
        for (uint32_t i = 0; i < ids[side].count; i++) {
            if (model_row(model, side, index ? index[side][i] : i)[newness_column(model, side)] !=
                0)
                return model->rank;
            check_cancel_at(i);
        }
    return model->rank - model->spare;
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
    for (uint32_t k = 0; k < width && !(side == JOBS && has_only_any_job(model->ids)); k++)
        variance[k] = GREATER(variance[k], widest[k] * (1 + 1.0 / (count + 1)));
    release(widest);
}

void model_finish(Model *model)
{
    for (int side = 0; side < SIDES; side++) {
        add_newcomer(model, side);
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
                 model->own.std_error,
                 numbers_constant(1),
                 NULL,
                 NULL};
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

uint32_t model_own_cell(const Model *model, uint32_t worker, uint32_t job)
{
    if (!model_has_own_scores(model) || worker == NO_ID || job == NO_ID)
        return NO_CELL;
    return pattern_find(&model->own.pattern, worker, job);
}

double model_estimate(const Model *model, uint32_t worker, uint32_t job)
{
    uint32_t cell = model_own_cell(model, worker, job);
    double score =
        cell == NO_CELL ? model_formula(model, worker, job) : numbers_at(&model->own.score, cell);
    return clamp(scale_reward(model->scale, score), model->lower, model->upper);
}

double variance_of_rows(const double *const rows[SIDES], const double *const variances[SIDES],
                        uint32_t rank)
{
    const double *left = rows[WORKERS], *right = rows[JOBS];
    double variance = variances[WORKERS][0] + variances[JOBS][0];
    for (uint32_t k = 1; k <= rank; k++)
        variance += variances[WORKERS][k] * (right[k] * right[k] + variances[JOBS][k]) +
                    variances[JOBS][k] * left[k] * left[k];
    return variance;
}

double model_formula_variance(const Model *model, uint32_t worker, uint32_t job)
{
    return variance_of_rows(
        (const double *[]){model_row(model, WORKERS, worker), model_row(model, JOBS, job)},
        (const double *[]){model_variances(model, WORKERS, worker),
                           model_variances(model, JOBS, job)},
        model->rank);
}

double model_variance_factor(const Model *model, uint32_t worker, uint32_t job)
{
    return (worker == NO_ID ? 1 : numbers_at(&model->shape.variance_factor[WORKERS], worker)) *
           (job == NO_ID ? 1 : numbers_at(&model->shape.variance_factor[JOBS], job));
}

double model_pair_variance(const Model *model, uint32_t worker, uint32_t job)
{
    return model->pair_sd * model->pair_sd *
           (model->pairs_vary_by_id ? model_variance_factor(model, worker, job) : 1);
}

double model_std_error(const Model *model, uint32_t worker, uint32_t job)
{
    uint32_t cell = model_own_cell(model, worker, job);
    if (cell != NO_CELL)
        return numbers_at(&model->own.std_error, cell);
    double variance =
        model_formula_variance(model, worker, job) + model_pair_variance(model, worker, job);
    Link link = model->scale.link;
    return fabs(model->scale.unit) *
           link_spread(link, link_mean(link, model_formula(model, worker, job)), variance);
}
