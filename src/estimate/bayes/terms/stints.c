#include "estimate/bayes/terms/stints.h"

#include "base/memory.h"
#include "base/sort.h"

/* The latest stint has these rows and this share of the log's time; in a long log it is coarser. */
static const double FIRST_ROWS = 3, FIRST_TIME = 0.03, ROWS_OF_A_LONG_LOG = 1e5, COARSEST = 8;
/* An earlier one has more by this share of the id's later rows, and of their time. */
static const double GROWTH_BY_ROWS = 0.12, GROWTH_BY_TIME = 0.5;
/* A slot that only fills its batch comes long before the others. */
static const float LONG_AGO = 1e3F;

typedef struct {
    uint32_t stints, rows, later_rows;
    float latest, opened, previous;
} Cutter;

/* Numbers each row's stint from its id's latest, and returns each id's count of them. */
static double *cut_stints(const Timeline *timeline, const uint32_t *id_of, uint32_t ids,
                          uint32_t *stint_of)
{
    Cutter *cutters = NEW_ZEROED(Cutter, ids);
    double coarseness = clamp(timeline->count / ROWS_OF_A_LONG_LOG, 1, COARSEST),
           *counts = NEW(double, ids);
    for (uint32_t at = 0; at < timeline->count; at++) {
        uint32_t row = timeline->order[at];
        Cutter *id = &cutters[id_of[row]];
        float time = timeline->times[row];
        if (id->stints == 0)
            *id = (Cutter){1, 0, 0, time, time, time};
        if (time < id->previous &&
            (id->rows >= coarseness * FIRST_ROWS + GROWTH_BY_ROWS * id->later_rows ||
             id->opened - time >
                 coarseness * FIRST_TIME + GROWTH_BY_TIME * (id->latest - id->opened)))
            *id = (Cutter){id->stints + 1, 0, id->later_rows + id->rows, id->latest, time, time};
        id->rows++;
        id->previous = time;
        stint_of[row] = id->stints - 1;
        check_cancel_at(at);
    }
    for (uint32_t id = 0; id < ids; id++)
        counts[id] = GREATER(cutters[id].stints, 1);
    release(cutters);
    return counts;
}

static void form_batches(Stints *stints, const double *counts, uint32_t ids)
{
    const uint32_t *order = order_descending(counts, ids);
    stints->batches = (uint32_t)(round_up(ids, RIDGE_BATCH) / RIDGE_BATCH);
    stints->most_steps = (uint32_t)counts[order[0]];
    stints->first = NEW_ZEROED(uint32_t, (size_t)stints->batches + 1);
    stints->id_at = NEW(uint32_t, (size_t)stints->batches * RIDGE_BATCH);
    stints->first_slot = NEW(uint32_t, ids);
    stints->last_slot = NEW(uint32_t, ids);
    for (uint32_t at = 0; at < stints->batches * RIDGE_BATCH; at++) {
        uint32_t id = stints->id_at[at] = at < ids ? order[at] : NO_ID,
                 *end = &stints->first[at / RIDGE_BATCH + 1];
        if (at % RIDGE_BATCH == 0)
            *end = end[-1] + (uint32_t)counts[id] * RIDGE_BATCH;
        if (id == NO_ID)
            continue;
        stints->last_slot[id] = *end - RIDGE_BATCH + at % RIDGE_BATCH;
        stints->first_slot[id] = stints->last_slot[id] - ((uint32_t)counts[id] - 1) * RIDGE_BATCH;
        check_cancel_at(at);
    }
}

const Stints *stints_of(const Timeline *timeline, const uint32_t *id_of, uint32_t ids)
{
    Stints stints = {.slot_of = NEW(uint32_t, timeline->count), .absences = NEW(float, ids)};
    form_batches(&stints, cut_stints(timeline, id_of, ids, stints.slot_of), ids);
    if (stints.most_steps == 1)
        return NULL;
    uint32_t slots = stints.first[stints.batches];
    struct {
        double time, rows;
    } *sums = allocate_zeroed(slots, sizeof *sums);
    for (uint32_t row = 0; row < timeline->count; row++) {
        uint32_t slot = stints.slot_of[row] =
            stints.last_slot[id_of[row]] - stints.slot_of[row] * RIDGE_BATCH;
        sums[slot].time += timeline->times[row];
        sums[slot].rows++;
        check_cancel_at(row);
    }
    stints.gaps = NEW(float, slots);
    for (uint32_t slot = 0; slot < slots; slot++) {
        sums[slot].time /= fmax(sums[slot].rows, 1);
        stints.gaps[slot] = slot >= RIDGE_BATCH && sums[slot - RIDGE_BATCH].rows > 0
                                ? (float)fabs(sums[slot].time - sums[slot - RIDGE_BATCH].time)
                                : LONG_AGO;
        check_cancel_at(slot);
    }
    for (uint32_t id = 0; id < ids; id++)
        stints.absences[id] = (float)(1 - sums[stints.last_slot[id]].time);
    release(sums);
    return CLONE(Stints, &stints, 1);
}
