/*
 * Pairs as the fits need them: listed from both sides, in standard units. Fitting in those units
 * is what makes a result independent of the rewards' scale and offset.
 */
#ifndef MATCHMC_OBSERVATIONS_H
#define MATCHMC_OBSERVATIONS_H

#include "base/kernels.h"
#include "data/model.h"

/* standard reward = (reward - centre) / scale, and standard weight = weight / mean_weight. */
typedef struct {
    double centre, scale, mean_weight;
    bool flat; /* every reward is the centre; the scale is then 1 */
    /* What repeated pairs say of the noise at weight 1, and how many degrees of freedom it has. */
    double repeat_variance, repeat_evidence;
} Units;

/* The history must have a pair. */
Units units_of(const Pairs *history, bool centred);
/* Converts a model that was fitted in standard units. */
void restore_units(Model *model, const Units *units);

typedef struct {
    uint32_t count;
    uint32_t *start, *partner;
    double *reward, *weight; /* weight is NULL where all are 1 */
    double *total_weight;    /* by id */
} ObservedSide;

typedef struct {
    ObservedSide side[SIDES];
    uint32_t count;
    double information; /* the sum of the weights */
} Observations;

/* Room for the given numbers of ids and observations. */
ObservedSide observed_side_new(uint32_t ids, uint32_t observations, bool weighted);
/* Who met whom; the caller sets the rewards and weights, and then has them added up. */
Observations observations_laid_out(const Pairs *history, bool weighted);
void observations_add_up(Observations *observed);
void observations_release(Observations *observed);
Observations observations_of(const Pairs *history, const Units *units);

static inline double observed_weight(const ObservedSide *side, uint32_t at)
{
    return side->weight ? side->weight[at] : 1;
}

/* The regressions of one side; the caller adds the tables and the prior. */
Ridge ridge_over(const ObservedSide *side, uint32_t width, uint32_t stride, RidgeWorkspace *work);

#endif
