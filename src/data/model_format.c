#include "data/model_format.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/description_format.h"
#include "data/limits.h"

static const double MAX_VARIANCE_FACTOR = 1e9;
#define HAS_FACTOR_ERROR ((uint64_t)1 << 32)

static const Link LINKS[FAMILY_COUNT] = {
    [FAMILY_BINARY] = LINK_LOGIT, [FAMILY_POSITIVE] = LINK_LOG, [FAMILY_BOUNDED] = LINK_LOGIT};

static void write_link(Writer *writer, const Model *model)
{
    const double numbers[] = {model->scale.origin,         model->scale.unit,
                              model->unit_weight,          model->usual_variance[WORKERS],
                              model->usual_variance[JOBS], model->marginal.shift,
                              model->marginal.scale,       model->marginal.spread,
                              model->context_variance,     model->stored_draw_unit};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    write_flag(writer, model->pairs_vary_by_id);
    write_flag(writer, model->spare > 0);
    write_flag(writer, model->quirks > 0);
}

Scale scale_read(Reader *reader, Link link)
{
    double origin = read_double(reader, -4 * MAX_REWARD, 4 * MAX_REWARD, "origin"),
           unit = read_double(reader, -1, 8 * MAX_REWARD, "unit");
    if (link == LINK_IDENTITY ? origin != 0 || unit != 1
        : link == LINK_LOG    ? fabs(unit) != 1
                              : !(unit >= 1e-300))
        reader_reject(reader, "unit");
    return (Scale){link, origin, unit};
}

static void read_link(Reader *reader, Model *model)
{
    model->scale = scale_read(reader, model->scale.link);
    model->unit_weight = read_double(reader, DBL_MIN, 2 * MAX_WEIGHT, "weight");
    for (int side = 0; side < SIDES; side++)
        model->usual_variance[side] = read_double(reader, 0, MAX_EFFECT, "variance");
    model->marginal.shift = read_double(reader, LOG_LOWEST, -LOG_LOWEST, "marginal mean");
    model->marginal.scale = read_double(reader, 1e-3, 2, "marginal mean");
    model->marginal.spread = read_double(reader, 0, LOGIT_REACH, "marginal mean");
    model->context_variance = read_double(reader, 0, MAX_EFFECT, "variance");
    model->stored_draw_unit = read_double(reader, 0, 10 * MAX_REWARD, "unit");
    model->pairs_vary_by_id = read_flag(reader);
    model->spare = read_flag(reader) ? SIDES : 0;
    model->quirks = read_flag(reader) ? MOST_QUIRKS : 0;
    if (model->spare + model->quirks > model->rank)
        reader_reject(reader, "rank");
}

static void write_contexts(Writer *writer, const Model *model)
{
    for (int side = 0; side < SIDES; side++)
        if (write_flag(writer, model->stored_draws[side]))
            write_array(writer, model->stored_draws[side],
                        stored_draw_count(model, side) * sizeof(StoredDraws), 1);
    if (write_flag(writer, model->contexts))
        context_terms_write(writer, model->contexts, learned_rank(model) + 1);
}

static void read_contexts(Reader *reader, Model *model)
{
    for (int side = 0; side < SIDES; side++)
        if (read_flag(reader))
            model->stored_draws[side] =
                read_array(reader, stored_draw_count(model, side) * sizeof(StoredDraws), 1);
    if (read_flag(reader))
        model->contexts = context_terms_read(reader, learned_rank(model) + 1);
}

static void write_noise(Writer *writer, const Model *model)
{
    const RewardShape *shape = &model->shape;
    write_word(writer, model->family);
    write_word(writer, model->outliers | (model->factor_error > 0 ? HAS_FACTOR_ERROR : 0));
    if (model->factor_error > 0) {
        writer->past_base = true;
        write_double(writer, model->factor_error);
    }
    write_word(writer, shape->whole);
    write_word(writer, model->base);
    const double numbers[] = {model->pair_sd,          shape->linear,
                              shape->quadratic,        shape->zero_rate,
                              model->stray_variance,   model->pair_variance_error,
                              model->base_observations};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
}

static void read_noise(Reader *reader, Model *model)
{
    RewardShape *shape = &model->shape;
    model->family = (FamilyId)read_word(
        reader, reader->version < 3 ? FAMILY_POSITIVE : FAMILY_COUNT - 1, "family");
    model->scale.link = LINKS[model->family];
    uint64_t word = read_word(reader, UINT64_MAX, "count of outliers");
    if ((reader->version > BASE_FORMAT ? word & ~HAS_FACTOR_ERROR : word) > MAX_PAIRS)
        reader_reject(reader, "count of outliers");
    model->outliers = (uint32_t)word;
    if (word & HAS_FACTOR_ERROR)
        model->factor_error = read_double(reader, DBL_MIN, 100, "variance");
    shape->whole = read_flag(reader);
    model->base = read_word(reader, UINT64_MAX, "base");
    model->pair_sd = read_double(reader, 0, MAX_EFFECT, "spread of the pair effects");
    shape->linear = read_double(reader, 0, MAX_EFFECT, "noise");
    shape->quadratic =
        read_double(reader, reader->version < 3 ? 0 : -MAX_WEIGHT, MAX_WEIGHT, "noise");
    shape->zero_rate = read_double(reader, 0, DBL_MAX, "rate of zeros");
    model->stray_variance = read_double(reader, 0, MAX_EFFECT * MAX_EFFECT, "variance");
    model->pair_variance_error = read_double(reader, 0, 100, "variance");
    model->base_observations = read_double(reader, 0, model->observations, "count of observations");
    if (reader->version < 3 && model->family == FAMILY_BINARY) {
        shape->linear = 1;
        shape->quadratic = -1;
    }
    if (shape->quadratic < (model->scale.link == LINK_LOGIT ? -shape->linear : 0))
        reader_reject(reader, "noise");
}

static void write_id_details(Writer *writer, const Model *model, int side)
{
    numbers_write(writer, &model->shape.variance_factor[side], model->ids[side].count);
    numbers_write(writer, &model->island[side], model->ids[side].count);
    if (write_flag(writer, model->description[side]))
        description_write(writer, model->description[side]);
}

static void read_id_details(Reader *reader, Model *model, int side)
{
    model->shape.variance_factor[side] =
        numbers_read(reader, model->ids[side].count, 0, MAX_VARIANCE_FACTOR, "variance factor");
    model->island[side] = numbers_read(reader, model->ids[side].count, 0, MAX_IDS, "island");
    if (read_flag(reader))
        model->description[side] = description_read(reader, learned_rank(model) + 1);
    if (model->contexts && model->contexts->describe[side] &&
        (!model->description[side] || model->description[side]->older))
        reader_reject(reader, "context");
}

static void write_own_pairs(Writer *writer, const Model *model)
{
    if (write_flag(writer, model->changes))
        pairs_write(writer, model->changes);
    uint32_t count = model_has_own_scores(model) ? pattern_cells(&model->own.pattern) : 0;
    write_word(writer, count);
    if (count == 0)
        return;
    pattern_write(writer, &model->own.pattern);
    numbers_write(writer, &model->own.score, count);
    numbers_write(writer, &model->own.std_error, count);
}

static void read_own_pairs(Reader *reader, Model *model)
{
    if (read_flag(reader))
        model->changes = pairs_read(reader);
    uint32_t count = (uint32_t)read_word(reader, MAX_PAIRS, "count of pairs");
    if (count == 0)
        return;
    model->own.pattern =
        pattern_read(reader, model->ids[WORKERS].count, model->ids[JOBS].count, count);
    model->own.score = numbers_read(reader, count, -MAX_EFFECT, MAX_EFFECT, "score");
    model->own.std_error = numbers_read(reader, count, 0, MAX_EFFECT, "standard error");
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
    for (int side = 0; side < SIDES; side++) {
        ids_write(writer, &model->ids[side]);
        write_array(writer, model->values[side], model_table_length(model, side), sizeof(double));
        write_array(writer, model->variances[side], model_table_length(model, side),
                    sizeof(double));
    }
    write_noise(writer, model);
    write_link(writer, model);
    write_contexts(writer, model);
    past_write(writer, &model->past);
    for (int side = 0; side < SIDES; side++)
        write_id_details(writer, model, side);
    write_own_pairs(writer, model);
}

Model *model_read(Reader *reader)
{
    Model *model = NEW_ZEROED(Model, 1);
    model->scale = PLAIN_SCALE;
    model->unit_weight = model->marginal.scale = 1;
    model->pairs_vary_by_id = true;
    model->past.half_life = NOT_SET;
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
    /* In format 1, a naive model holds its whole history, and has its ids there. */
    const Pairs *seen =
        reader->version == 1 && model->method == METHOD_NAIVE ? pairs_read(reader) : NULL;
    for (int side = 0; side < SIDES; side++) {
        model->ids[side] = seen ? seen->ids[side] : ids_read(reader, counts[side]);
        if (model->ids[side].count != counts[side])
            reader_reject(reader, "count of ids");
        /* A model that has been read is never written to. */
        model->values[side] =
            (double *)read_array(reader, model_table_length(model, side), sizeof(double));
        model->variances[side] =
            (double *)read_array(reader, model_table_length(model, side), sizeof(double));
        if (!model_side_in_range(model, side))
            reader_reject(reader, "effect or factor");
        model->shape.variance_factor[side] = numbers_constant(1);
    }
    if (seen)
        model_adopt_means(model, seen);
    if (reader->version == 1)
        return model;
    read_noise(reader, model);
    if (reader->version >= 3) {
        read_link(reader, model);
        read_contexts(reader, model);
        model->past = past_read(reader);
    }
    for (int side = 0; side < SIDES; side++)
        read_id_details(reader, model, side);
    read_own_pairs(reader, model);
    return model;
}
