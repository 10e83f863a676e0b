#include "estimate/bayes/terms/ids.h"

#include "base/normal_system.h"
#include "estimate/bayes/terms/priors.h"

enum { ROWS_A_SUM = 256 };

static void list_by_slot(Side *side, uint32_t count)
{
    side->start = NEW_ZEROED(uint32_t, (size_t)side->slots + 2);
    bool in_order = true;
    for (uint32_t i = 0; i < count; i++) {
        side->start[side->slot_of[i] + 2]++;
        in_order &= i == 0 || side->slot_of[i - 1] <= side->slot_of[i];
        check_cancel_at(i);
    }
    for (uint32_t slot = 0; slot < side->slots; slot++)
        side->start[slot + 2] += side->start[slot + 1];
    if (in_order) {
        side->start++;
        return;
    }
    side->order = NEW_ZEROED(uint32_t, (size_t)count + PREFETCH_AHEAD);
    side->targets = NEW(float, count);
    side->precisions = NEW(float, count);
    for (uint32_t i = 0; i < count; i++) {
        side->order[side->start[side->slot_of[i] + 1]++] = i;
        check_cancel_at(i);
    }
}

void sides_lay_out(Side sides[SIDES], const Rewards *rewards, const bool apart[SIDES],
                   const Timeline *timeline)
{
    for (int at = 0; at < SIDES; at++) {
        Side *side = &sides[at];
        *side = (Side){
            .count = rewards->ids[at], .mean_variance = MEAN_VARIANCE, .slot_of = rewards->id[at]};
        side->repeats = share_of_repeats(rewards, at);
        if (side->repeats == 0 && !apart[at]) {
            side->count = 1;
            side->repeats = 1;
            side->slot_of = NEW_ZEROED(uint32_t, rewards->count);
        }
        side->stints =
            timeline && side->count > 1 ? stints_of(timeline, side->slot_of, side->count) : NULL;
        side->slots = side->stints ? side->stints->first[side->stints->batches]
                                   : (uint32_t)round_up(side->count, RIDGE_BATCH);
        side->slot_of = side->stints ? side->stints->slot_of : side->slot_of;
        list_by_slot(side, rewards->count);
    }
    for (int at = 0; at < SIDES; at++) {
        Side *side = &sides[at];
        side->partner = NEW_ZEROED(uint32_t, (size_t)rewards->count + PREFETCH_AHEAD);
        for (uint32_t i = 0; i < rewards->count; i++) {
            side->partner[i] = sides[!at].slot_of[side->order ? side->order[i] : i];
            check_cancel_at(i);
        }
    }
}

static float *widened(const Side *side, const float *table, size_t rows, uint32_t stride)
{
    float *wider = allocate_aligned(rows * stride + TABLE_SLACK, sizeof(float));
    for (size_t i = 0; table && i < rows; i++) {
        memcpy(wider + i * stride, table + i * side->stride, side->width * sizeof(float));
        check_cancel_at(i);
    }
    return wider;
}

void side_widen(Side *side, uint32_t width, Random *random)
{
    uint32_t stride = (uint32_t)round_up(width, width <= 8 ? 8 : 16),
             rows = (uint32_t)round_up(side->count, RIDGE_BATCH);
    if (stride != side->stride) {
        side->table = widened(side, side->table, rows, stride);
        side->slot_table =
            side->stints ? widened(side, side->slot_table, side->slots, stride) : side->table;
        side->steady = widened(side, NULL, rows, stride);
    }
    side->stride = stride;
    for (uint32_t k = side->width; k < width; k++)
        side->variance[k] = first_variance(side);
    for (size_t id = 0; id < side->count; id++) {
        for (uint32_t k = GREATER(side->width, 1); k < width; k++)
            side_set(side, (uint32_t)id, k,
                     (float)(sqrt(side->variance[k]) * random_normal(random)));
        check_cancel_at(id);
    }
    side->width = width;
}

void side_listen(Side *side, const float *targets, const float *precisions, uint32_t count)
{
    if (!side->order) {
        side->targets = (float *)targets;
        side->precisions = (float *)precisions;
        return;
    }
    for (uint32_t i = 0; i < count; i++) {
        __builtin_prefetch(&targets[side->order[i + PREFETCH_AHEAD]]);
        __builtin_prefetch(&precisions[side->order[i + PREFETCH_AHEAD]]);
        side->targets[i] = targets[side->order[i]];
        side->precisions[i] = precisions[side->order[i]];
        check_cancel_at(i);
    }
}

Ridge side_ridge(const Side *side, const float *partners, RidgeWorkspace *work)
{
    return (Ridge){.width = side->width,
                   .stride = side->stride,
                   .start = side->start,
                   .partner = side->partner,
                   .reward = side->targets,
                   .weight = side->precisions,
                   .partner_table = partners,
                   .work = work};
}

static inline uint32_t id_in_batch(const Side *side, uint32_t batch, size_t lane)
{
    size_t at = (size_t)batch * RIDGE_BATCH + lane;
    return side->stints ? side->stints->id_at[at] : at < side->count ? (uint32_t)at : NO_ID;
}

PathBatch side_paths(const Side *side, BatchPriors *priors)
{
    for (size_t k = 0; k < side->width; k++) {
        for (size_t lane = 0; lane < RIDGE_BATCH; lane++) {
            priors->precisions[k][lane] = (float)(1 / side->variance[k]);
            priors->centres[k][lane] = (float)side->mean[k];
        }
    }
    return (PathBatch){
        .precisions = priors->precisions[0],
        .centres = priors->centres[0],
        .draws = side->slot_table,
        .work = NEW(float, paths_work(side->width, side->stints ? side->stints->most_steps : 1))};
}

void open_batch(const Side *side, uint32_t batch, BatchPriors *priors, PathBatch *paths)
{
    paths->first = side->stints ? side->stints->first[batch] : batch * RIDGE_BATCH;
    paths->steps = side->stints ? (side->stints->first[batch + 1] - paths->first) / RIDGE_BATCH : 1;
    for (size_t lane = 0; lane < RIDGE_BATCH && id_in_batch(side, batch, lane) != NO_ID; lane++) {
        size_t id = id_in_batch(side, batch, lane);
        priors->precisions[0][lane] =
            1 / ((float)side->variance[0] + (side->leeway ? side->leeway[id] : 0));
        for (size_t k = 0; side->centres && k < side->width; k++)
            priors->centres[k][lane] = (float)side->mean[k] + side->centres[id * side->stride + k];
    }
}

static void note_last_stints(Side *side, uint32_t batch, const float *steady)
{
    for (size_t lane = 0; lane < RIDGE_BATCH && id_in_batch(side, batch, lane) != NO_ID; lane++) {
        size_t id = id_in_batch(side, batch, lane), bytes = side->width * sizeof(float);
        memcpy(side_row(side, id), slot_row(side, side->stints->last_slot[id]), bytes);
        if (side->steady)
            memcpy(side->steady + id * side->stride, steady + lane * side->stride, bytes);
    }
}

/* Each batch has its own random stream, so that they may be drawn in any order. */
void side_draw(Side *side, const Ridge *ridge, Random *random)
{
    BatchPriors priors;
    PathBatch paths = side_paths(side, &priors);
    float steady[RIDGE_BATCH * MOST_WIDTH],
        *normals = NEW(float, (size_t)(side->stints ? side->stints->most_steps : 1) * side->width *
                                  RIDGE_BATCH);
    uint64_t stream = random_bits(random);
    paths.normals = normals;
    for (uint32_t batch = 0; batch * RIDGE_BATCH < side->count; batch++) {
        open_batch(side, batch, &priors, &paths);
        random_normals(&(Random){mix_bits(stream + paths.first)}, normals,
                       (size_t)paths.steps * side->width * RIDGE_BATCH);
        paths.steady = !side->steady  ? NULL
                       : side->stints ? steady
                                      : side->steady + (size_t)paths.first * side->stride;
        paths.keeps = side->stints ? side->keeps + 2 * (size_t)paths.first : NULL;
        kernels()->draw_paths(ridge, &paths);
        if (side->stints)
            note_last_stints(side, batch, steady);
        check_cancel();
    }
    release(normals);
    release(paths.work);
}

static void shift_rows(float *rows, size_t count, size_t stride, const float *steps)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < stride; k += 4)
            *(Four *)(rows + i * stride + k) += *(const Four *)(steps + k);
        check_cancel_at(i);
    }
}

void side_shift(Side *side, const double *shift)
{
    float steps[MOST_WIDTH] = {0};
    for (size_t k = 0; k < side->width; k++)
        side->mean[k] += steps[k] = (float)shift[k];
    shift_rows(side->table, side->count, side->stride, steps);
    if (side->stints)
        shift_rows(side->slot_table, side->slots, side->stride, steps);
}

void sum_products(const Side *side, const float *table, const float *centres, const double *less,
                  uint32_t count, double *sums)
{
    size_t width = side->width;
    float means[MOST_WIDTH] = {0}, row[MOST_WIDTH], products[MOST_WIDTH + 1][MOST_WIDTH];
    for (size_t k = 0; less && k < width; k++)
        means[k] = (float)less[k];
    memset(sums, 0, system_length(width) * sizeof(double));
    for (size_t first = 0; first < count; first += ROWS_A_SUM) {
        for (size_t k = 0; k <= width; k++)
            memset(products[k], 0, side->stride * sizeof(float));
        for (size_t i = first; i < LESSER(first + ROWS_A_SUM, count); i++) {
            for (size_t k = 0; k < width; k += 4) {
                Four value =
                    *(const Four *)(table + i * side->stride + k) - *(const Four *)(means + k);
                if (centres)
                    value -= *(const Four *)(centres + i * side->stride + k);
                *(Four *)(products[width] + k) += *(Four *)(row + k) = value;
            }
            for (size_t l = 0; l < width; l++)
                for (size_t k = 0; k <= l; k += 4)
                    *(Four *)(products[l] + k) += row[l] * *(const Four *)(row + k);
        }
        for (size_t l = 0; l <= width; l++)
            for (size_t k = 0; k < LESSER(l + 1, width); k++)
                sums[packed_index(l, k)] += products[l][k];
        check_cancel();
    }
}
