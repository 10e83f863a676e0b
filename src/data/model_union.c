#include "data/model_union.h"

#include "base/random.h"

static uint64_t mix_in(uint64_t digest, const void *items, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)items + at, LESSER(bytes - at, sizeof word));
        digest = mix_bits(digest + word);
        check_cancel_at(at / sizeof word);
    }
    return digest;
}

uint64_t model_base(const Model *model)
{
    if (model->base != 0)
        return model->base;
    const double numbers[] = {model->mean,    model->lower,  model->upper,  model->noise_sd,
                              model->pair_sd, model->family, model->method, model->rank};
    uint64_t digest = mix_in(0, numbers, sizeof numbers);
    /* Extensions of a model of format 2 keep the digest that they have. */
    if (model->scale.origin != 0 || model->scale.unit != 1)
        digest =
            mix_in(digest, (double[]){model->scale.origin, model->scale.unit}, 2 * sizeof(double));
    for (int side = 0; side < SIDES; side++) {
        const Ids *ids = &model->ids[side];
        digest = mix_in(mix_in(digest, ids->text, ids->start[ids->count]), model->values[side],
                        model_table_length(model, side) * sizeof(double));
    }
    for (Cell cell = {0}; model->changes && next_cell(&model->changes->pattern, &cell);)
        digest = mix_in(
            digest,
            (double[]){cell.row, cell.column, numbers_at(&model->changes->mean, cell.number)},
            3 * sizeof(double));
    return digest | 1;
}

static void copy_row(Model *target, int side, uint32_t to, const Model *source, uint32_t from)
{
    size_t bytes = (source->rank + 1) * sizeof(double);
    memcpy(model_row(target, side, to), model_row(source, side, from), bytes);
    memcpy(target->variances[side] + model_offset(target, side, to),
           source->variances[side] + model_offset(source, side, from), bytes);
    size_t outputs = learned_rank(source) + 2;
    if (target->stored_draws[side] && source->stored_draws[side] && from != NO_ID)
        memcpy((StoredDraws *)target->stored_draws[side] + to * outputs,
               source->stored_draws[side] + from * outputs, outputs * sizeof(StoredDraws));
}

static Numbers widened_numbers(const Numbers *numbers, const uint32_t *origin, uint32_t count,
                               double usual)
{
    double *items = NEW(double, count);
    for (uint32_t i = 0; i < count; i++) {
        items[i] = origin[i] == NO_ID ? usual : numbers_at(numbers, origin[i]);
        check_cancel_at(i);
    }
    return numbers_narrow(items, count);
}

Model *model_widened(const Model *model, const Ids ids[SIDES])
{
    Model *widened = model_new(ids, model->rank), tables = *widened;
    *widened = *model;
    widened->base = model_base(model);
    widened->base_observations = model->base != 0 ? model->base_observations : model->observations;
    for (int side = 0; side < SIDES; side++) {
        widened->ids[side] = ids[side];
        widened->values[side] = tables.values[side];
        widened->variances[side] = tables.variances[side];
        if (model->stored_draws[side])
            widened->stored_draws[side] = NEW_ZEROED(StoredDraws, stored_draw_count(widened, side));
        uint32_t *origin = ids_locate(&ids[side], &model->ids[side]);
        for (uint32_t i = 0; i < ids[side].count; i++) {
            copy_row(widened, side, i, model, origin[i]);
            check_cancel_at(i);
        }
        copy_row(widened, side, NO_ID, model, NO_ID);
        widened->shape.variance_factor[side] =
            widened_numbers(&model->shape.variance_factor[side], origin, ids[side].count, 1);
        widened->island[side] = widened_numbers(&model->island[side], origin, ids[side].count, 0);
        release(origin);
    }
    if (model_has_own_scores(model))
        model_set_own_pairs(widened, pairs_overlay(model_own_pairs(model), pairs_none(ids)));
    return widened;
}

/* Two shards may compute a row on different CPUs. */
static bool rows_agree(const Model *first, const Model *second, int side, uint32_t in_first,
                       uint32_t in_second)
{
    const double *left = model_row(first, side, in_first),
                 *right = model_row(second, side, in_second);
    const double *variances = first->variances[side] + model_offset(first, side, in_first);
    for (uint32_t k = 0; k <= first->rank; k++)
        if (fabs(left[k] - right[k]) > 1e-6 * sqrt(variances[k]) + 1e-12 * fabs(left[k]))
            return false;
    return true;
}

Model *model_union(const Model *first, const Model *second)
{
    if (model_base(first) != model_base(second) || first->rank != second->rank ||
        learned_rank(first) != learned_rank(second))
        fail(FAULT_ARGUMENT, "merge_models takes only extensions of one base model");
    Model *both =
        model_widened(first, (Ids[]){ids_union(&first->ids[WORKERS], &second->ids[WORKERS]),
                                     ids_union(&first->ids[JOBS], &second->ids[JOBS])});
    for (int side = 0; side < SIDES; side++) {
        const uint32_t *in_first = ids_locate(&second->ids[side], &first->ids[side]),
                       *in_both = ids_locate(&second->ids[side], &both->ids[side]);
        for (uint32_t i = 0; i < second->ids[side].count; i++) {
            if (in_first[i] == NO_ID)
                copy_row(both, side, in_both[i], second, i);
            else if (!rows_agree(first, second, side, in_first[i], i))
                fail(FAULT_ARGUMENT,
                     "two extensions learned %s \"%s\" from different data; give each new id's "
                     "rewards to one of them",
                     SIDE_NAMES[side], id_label(ids_at(&second->ids[side], i)));
            check_cancel_at(i);
        }
    }
    if (model_has_own_scores(second))
        model_set_own_pairs(both, pairs_overlay(model_own_pairs(both), model_own_pairs(second)));
    if (second->base != 0)
        both->observations =
            fmin(both->observations + (second->observations - second->base_observations), 1e300);
    return both;
}
