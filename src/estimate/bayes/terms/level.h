/* The general level: a random walk over bins of time, which is 0 in the latest. */
#ifndef MATCHMC_TERMS_LEVEL_H
#define MATCHMC_TERMS_LEVEL_H

#include "estimate/bayes/likelihood.h"
#include "estimate/timeline.h"

typedef struct {
    uint32_t count;
    uint16_t *bin_of; /* by observation; the latest is 0 */
    double *times, *values;
    double variance;    /* that it gains over the whole log */
    double uncertainty; /* the variance of the latest value, given all else */
} Level;

/* NULL if there is only one time. */
Level *level_new(const Timeline *timeline);
/* The scores and the offsets hold the last draw, and move to the new one. Returns how far the
 * latest level moved, which the scores then hold and the caller's terms must take. */
double draw_level(Level *level, Likelihood *likelihood, float *offsets, Random *random);

#endif
