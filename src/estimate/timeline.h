/* A log's times as the sampler reads them: from 0 to 1, and rounded, so that their unit changes
 * nothing. */
#ifndef MATCHMC_ESTIMATE_TIMELINE_H
#define MATCHMC_ESTIMATE_TIMELINE_H

#include "data/log.h"

typedef struct {
    uint32_t count;
    double earliest, latest;
    float *times;    /* by row */
    uint32_t *order; /* the latest row first */
    uint32_t strays; /* undated rows: they were far from all others, and count as the earliest */
    double stray_time;
    double day_start; /* see schema.h */
} Timeline;

/* NULL for a history without times. */
const Timeline *timeline_of(const Pairs *history);
/* With the same ids. Unless `quiet`, it warns of such rows. */
const Pairs *without_undated(const Pairs *history, bool quiet);

static inline double timeline_span(const Timeline *timeline)
{
    return timeline->latest - timeline->earliest;
}

#endif
