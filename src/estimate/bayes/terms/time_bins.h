/*
 * An id's rows in time, cut into time bins in each of which its numbers hold still. Time bins grow
 * longer with age, so their count follows the rows and never the days. Each has a slot: ids with
 * about as many time bins share a batch, and a batch's slots lie step by step (see PathBatch).
 */
#ifndef MATCHMC_TERMS_TIME_BINS_H
#define MATCHMC_TERMS_TIME_BINS_H

#include "base/kernels.h"
#include "estimate/timeline.h"

typedef struct {
    uint32_t batches, most_steps;
    uint32_t *first;                  /* by batch: its first slot */
    uint32_t *id_at;                  /* by batch and lane, or NO_ID */
    uint32_t *first_slot, *last_slot; /* by id; its slots are RIDGE_BATCH apart */
    uint32_t *slot_of;                /* by observation */
    float *gaps;                      /* by slot: the time since the step before */
    float *absences;                  /* by id: the time since its last time bin */
} TimeBins;

/* NULL if no id has two. */
const TimeBins *time_bins_of(const Timeline *timeline, const uint32_t *id_of, uint32_t ids);

#endif
