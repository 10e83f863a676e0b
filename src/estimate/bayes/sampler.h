/*
 * The loop over the terms of docs/methods.md: a Gibbs sampler after Salakhutdinov and Mnih
 * (2008), in standard units, on the Gaussian
 * observations that likelihood.h provides.
 */
#ifndef MATCHMC_SAMPLER_H
#define MATCHMC_SAMPLER_H

#include "estimate/bayes/columns/sources.h"
#include "estimate/bayes/noise/bands.h"
#include "estimate/bayes/terms/contexts.h"
#include "estimate/bayes/terms/groups.h"
#include "estimate/bayes/terms/level.h"

enum { FIRST_RANK = 7 };

typedef struct {
    Likelihood likelihood;
    Side sides[SIDES];
    Learners learners;
    /* Each NULL, or a term that only a log has. The offsets are the sum of the last three. */
    const Timeline *timeline;
    Level *level;
    Groups *pairs, *workers_days;
    float *offsets;
    bool effects;
    int larger; /* the side that is drawn last, and has a steady table */
    uint32_t rank_limit, sweeps, most_sweeps;
    uint32_t age; /* falls back when factors are added, since the noise then changes */
    uint32_t
        settling; /* sweeps left in which new factors keep their first prior, to find their place */

    double signal;    /* at the last adapting: by how many limits the factors clear the noise */
    bool prospecting; /* the weakest factors are kept large enough to find a direction */
    bool listening;   /* the sides have the likelihood's observations */
    bool scored;      /* and the likelihood has the terms' scores */
    RidgeWorkspace *work;
    PartnerRoom partner_room;
    Random random;
} Sampler;

static inline uint32_t sampler_rank(const Sampler *sampler)
{
    return sampler->sides->width - 1;
}

static inline Terms sampler_terms(const Sampler *sampler)
{
    return (Terms){(Side *)sampler->sides, sampler->learners.contexts, sampler->offsets,
                   sampler->partner_room, sampler->likelihood.rewards.count};
}

/* Lists those that add to a side's numbers, and then NULL. */
static inline ColumnLearner **learners_at(const Sampler *sampler, int at, ColumnLearner *list[3])
{
    list[0] = sampler->learners.attributes[at];
    list[list[0] != NULL] = sampler->learners.contexts[at];
    return list;
}

Sampler *sampler_new(const Pairs *history, Standardisation standard, const FitOptions *options,
                     Random random);
/* Moves to more factors: the next step up, or this many. */
void sampler_climb(Sampler *sampler);
void sampler_widen(Sampler *sampler, uint32_t rank);
void sampler_sweep(Sampler *sampler);

void sampler_draw_side(Sampler *sampler, int at, bool with_columns);

/* For assertions: see invariants.c. */
bool sampler_is_sound(const Sampler *sampler);

/* By this age, what is learned of the noise has settled, and is measured least often. */
enum { MATURE_AGE = 60 };
/* In sweeps. If this were more than a window of the warm-up, two turns of the factors could
 * stretch a side that has not been drawn between them, until it overflows. */
enum { COLUMNS_EVERY = 2 };

#endif
