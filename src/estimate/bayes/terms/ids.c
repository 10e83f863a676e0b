#include "estimate/bayes/terms/ids.h"

#include "base/normal_system.h"
#include "base/threads.h"

enum { ROWS_A_SUM = 256, SLOT_ITEMS = 16 /* observations that cost as much as a slot */ };

/* An id that is seen once cannot be told from the noise, so priors are as wide as ids repeat. */
static double share_of_repeats(const Rewards *rewards, int side)
{
    double all = 0, firsts = 0;
    for (uint32_t id = 0; id < rewards->ids[side]; id++)
        firsts += rewards->seen[side][id] > 0;
    for (uint32_t i = 0; i < rewards->count; i++) {
        /* An average of several rewards has shown that they agree, as far as its weight says. */
        double rows = rewards->rows ? rewards->rows[i] : 1;
        if (rewards->weights.grain > 0)
            rows =
                GREATER(rows, rewards->weight[i] * rewards->weights.mean / rewards->weights.grain);
        all += rows;
        check_cancel_at(i);
    }
    /* A few ids are no crowd to hide in. */
    return fmax(1 - firsts / all, firsts < RIDGE_BATCH);
}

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
        side->time_bins =
            timeline && side->count > 1 ? time_bins_of(timeline, side->slot_of, side->count) : NULL;
        side->slots = side->time_bins ? side->time_bins->first[side->time_bins->batches]
                                      : (uint32_t)round_up(side->count, RIDGE_BATCH);
        side->slot_of = side->time_bins ? side->time_bins->slot_of : side->slot_of;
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
            side->time_bins ? widened(side, side->slot_table, side->slots, stride) : side->table;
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

typedef struct {
    const Side *side;
    const float *targets, *precisions;
} Listening;

static void listen_to_range(void *context, uint32_t first, uint32_t end)
{
    const Listening from = *(const Listening *)context;
    const uint32_t *order = from.side->order;
    float *targets = from.side->targets, *precisions = from.side->precisions;
    for (uint32_t i = first; i < end; i++) {
        __builtin_prefetch(&from.targets[order[i + PREFETCH_AHEAD]]);
        __builtin_prefetch(&from.precisions[order[i + PREFETCH_AHEAD]]);
        targets[i] = from.targets[order[i]];
        precisions[i] = from.precisions[order[i]];
    }
}

void side_listen(Side *side, const float *targets, const float *precisions, uint32_t count)
{
    if (side->order) {
        run_ranges(listen_to_range, &(Listening){side, targets, precisions}, count);
        return;
    }
    side->targets = (float *)targets;
    side->precisions = (float *)precisions;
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
    return side->time_bins ? side->time_bins->id_at[at] : at < side->count ? (uint32_t)at : NO_ID;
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
        .work =
            NEW(float, paths_work(side->width, side->time_bins ? side->time_bins->most_steps : 1))};
}

void open_batch(const Side *side, uint32_t batch, BatchPriors *priors, PathBatch *paths)
{
    paths->first = side->time_bins ? side->time_bins->first[batch] : batch * RIDGE_BATCH;
    paths->steps =
        side->time_bins ? (side->time_bins->first[batch + 1] - paths->first) / RIDGE_BATCH : 1;
    for (size_t lane = 0; lane < RIDGE_BATCH && id_in_batch(side, batch, lane) != NO_ID; lane++) {
        size_t id = id_in_batch(side, batch, lane);
        priors->precisions[0][lane] =
            1 / ((float)side->variance[0] + (side->leeway ? side->leeway[id] : 0));
        for (size_t k = 0; side->centres && k < side->width; k++)
            priors->centres[k][lane] = (float)side->mean[k] + side->centres[id * side->stride + k];
    }
}

static void note_last_time_bins(Side *side, uint32_t batch, const float *steady)
{
    for (size_t lane = 0; lane < RIDGE_BATCH && id_in_batch(side, batch, lane) != NO_ID; lane++) {
        size_t id = id_in_batch(side, batch, lane), bytes = side->width * sizeof(float);
        memcpy(side_row(side, id), slot_row(side, side->time_bins->last_slot[id]), bytes);
        if (side->steady)
            memcpy(side->steady + id * side->stride, steady + lane * side->stride, bytes);
    }
}

/* What one thread draws with. */
typedef struct {
    Ridge ridge;
    BatchPriors priors;
    PathBatch paths;
    float *normals, steady[RIDGE_BATCH * MOST_WIDTH];
} Workspace;

typedef struct {
    Side *side;
    Workspace *workspaces;
    uint64_t stream;
    uint64_t batches, tasks;
} Drawing;

/* Each batch has its own random stream, so that they may be drawn in any order. */
static void draw_batches(void *context, uint32_t task, uint32_t thread)
{
    const Drawing *drawing = context;
    Side *side = drawing->side;
    Workspace *workspace = &drawing->workspaces[thread];
    PathBatch *paths = &workspace->paths;
    for (uint32_t batch = (uint32_t)(task * drawing->batches / drawing->tasks);
         batch < (task + 1) * drawing->batches / drawing->tasks; batch++) {
        open_batch(side, batch, &workspace->priors, paths);
        random_normals(&(Random){mix_bits(drawing->stream + paths->first)}, workspace->normals,
                       (size_t)paths->steps * side->width * RIDGE_BATCH);
        paths->steady = !side->steady     ? NULL
                        : side->time_bins ? workspace->steady
                                          : side->steady + (size_t)paths->first * side->stride;
        paths->keeps = side->time_bins ? side->keeps + 2 * (size_t)paths->first : NULL;
        kernels()->draw_paths(&workspace->ridge, paths);
        if (side->time_bins)
            note_last_time_bins(side, batch, workspace->steady);
        check_cancel();
    }
}

void side_draw(Side *side, const Ridge *ridge, Random *random)
{
    Scope scope = scope_open();
    uint32_t batches = (uint32_t)(round_up(side->count, RIDGE_BATCH) / RIDGE_BATCH),
             tasks = LESSER(ranges_of(side->start[side->slots] + (size_t)SLOT_ITEMS * side->slots),
                            batches),
             threads = threads_for(tasks);
    Drawing drawing = {side, NEW(Workspace, threads), random_bits(random), batches, tasks};
    for (Workspace *workspace = drawing.workspaces; workspace < drawing.workspaces + threads;
         workspace++) {
        workspace->ridge = *ridge;
        if (workspace > drawing.workspaces)
            workspace->ridge.work = ridge_workspace(side->width);
        workspace->paths = side_paths(side, &workspace->priors);
        workspace->paths.normals = workspace->normals =
            NEW(float, (size_t)(side->time_bins ? side->time_bins->most_steps : 1) * side->width *
                           RIDGE_BATCH);
    }
    run_tasks(draw_batches, &drawing, tasks);
    scope_close(scope);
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
    if (side->time_bins)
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
