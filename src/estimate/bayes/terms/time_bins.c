#include "estimate/bayes/terms/time_bins.h"

#include "base/memory.h"
#include "base/sort.h"

/* The latest time bin has these rows and this share of the log's time; in a long log it is coarser.
 */
static const double FIRST_ROWS = 3, FIRST_TIME = 0.03, ROWS_OF_A_LONG_LOG = 1e5, COARSEST = 8;
/* An earlier one has more by this share of the id's later rows, and of their time. */
static const double GROWTH_BY_ROWS = 0.12, GROWTH_BY_TIME = 0.5;
/* A slot that only fills its batch comes long before the others. */
static const float LONG_AGO = 1e3F;

typedef struct {
    uint32_t time_bins, rows, later_rows;
    float latest, opened, previous;
} Cutter;

/* Numbers each row's time bin from its id's latest, and returns each id's count of them. */
static double *cut_time_bins(const Timeline *timeline, const uint32_t *id_of, uint32_t ids,
                             uint32_t *time_bin_of)
{
    Cutter *cutters = NEW_ZEROED(Cutter, ids);
    double coarseness = clamp(timeline->count / ROWS_OF_A_LONG_LOG, 1, COARSEST),
           *counts = NEW(double, ids);
    for (uint32_t at = 0; at < timeline->count; at++) {
        uint32_t row = timeline->order[at];
        Cutter *id = &cutters[id_of[row]];
        float time = timeline->times[row];
        if (id->time_bins == 0)
            *id = (Cutter){1, 0, 0, time, time, time};
        if (time < id->previous &&
            (id->rows >= coarseness * FIRST_ROWS + GROWTH_BY_ROWS * id->later_rows ||
             id->opened - time >
                 coarseness * FIRST_TIME + GROWTH_BY_TIME * (id->latest - id->opened)))
            *id = (Cutter){id->time_bins + 1, 0, id->later_rows + id->rows, id->latest, time, time};
        id->rows++;
        id->previous = time;
        time_bin_of[row] = id->time_bins - 1;
        check_cancel_at(at);
    }
    for (uint32_t id = 0; id < ids; id++)
        counts[id] = GREATER(cutters[id].time_bins, 1);
    release(cutters);
    return counts;
}

static void form_batches(TimeBins *time_bins, const double *counts, uint32_t ids)
{
    const uint32_t *order = order_descending(counts, ids);
    time_bins->batches = (uint32_t)(round_up(ids, RIDGE_BATCH) / RIDGE_BATCH);
    time_bins->most_steps = (uint32_t)counts[order[0]];
    time_bins->first = NEW_ZEROED(uint32_t, (size_t)time_bins->batches + 1);
    time_bins->id_at = NEW(uint32_t, (size_t)time_bins->batches * RIDGE_BATCH);
    time_bins->first_slot = NEW(uint32_t, ids);
    time_bins->last_slot = NEW(uint32_t, ids);
    for (uint32_t at = 0; at < time_bins->batches * RIDGE_BATCH; at++) {
        uint32_t id = time_bins->id_at[at] = at < ids ? order[at] : NO_ID,
                 *end = &time_bins->first[at / RIDGE_BATCH + 1];
        if (at % RIDGE_BATCH == 0)
            *end = end[-1] + (uint32_t)counts[id] * RIDGE_BATCH;
        if (id == NO_ID)
            continue;
        time_bins->last_slot[id] = *end - RIDGE_BATCH + at % RIDGE_BATCH;
        time_bins->first_slot[id] =
            time_bins->last_slot[id] - ((uint32_t)counts[id] - 1) * RIDGE_BATCH;
        check_cancel_at(at);
    }
}

const TimeBins *time_bins_of(const Timeline *timeline, const uint32_t *id_of, uint32_t ids)
{
    TimeBins time_bins = {.slot_of = NEW(uint32_t, timeline->count), .absences = NEW(float, ids)};
    form_batches(&time_bins, cut_time_bins(timeline, id_of, ids, time_bins.slot_of), ids);
    if (time_bins.most_steps == 1)
        return NULL;
    uint32_t slots = time_bins.first[time_bins.batches];
    struct {
        double time, rows;
    } *sums = allocate_zeroed(slots, sizeof *sums);
    for (uint32_t row = 0; row < timeline->count; row++) {
        uint32_t slot = time_bins.slot_of[row] =
            time_bins.last_slot[id_of[row]] - time_bins.slot_of[row] * RIDGE_BATCH;
        sums[slot].time += timeline->times[row];
        sums[slot].rows++;
        check_cancel_at(row);
    }
    time_bins.gaps = NEW(float, slots);
    for (uint32_t slot = 0; slot < slots; slot++) {
        sums[slot].time /= fmax(sums[slot].rows, 1);
        time_bins.gaps[slot] = slot >= RIDGE_BATCH && sums[slot - RIDGE_BATCH].rows > 0
                                   ? (float)fabs(sums[slot].time - sums[slot - RIDGE_BATCH].time)
                                   : LONG_AGO;
        check_cancel_at(slot);
    }
    for (uint32_t id = 0; id < ids; id++)
        time_bins.absences[id] = (float)(1 - sums[time_bins.last_slot[id]].time);
    release(sums);
    return CLONE(TimeBins, &time_bins, 1);
}
