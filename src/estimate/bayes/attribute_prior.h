/*
 * Attributes as the prior mean of an id's (effect, factors): features * coefficients, where
 *   coefficient of feature f on number k ~ N(0, relevance of f's block * strength of k)
 * Relevances are half-Cauchy in scale, one for the effect and one for all factors, so that an
 * attribute that carries nothing is switched off.
 *
 * An id that was seen once follows its prior so closely that coefficients drawn given the ids would
 * hardly move. So they are drawn with the ids' own numbers integrated out.
 */
#ifndef MATCHMC_ATTRIBUTE_PRIOR_H
#define MATCHMC_ATTRIBUTE_PRIOR_H

#include "base/random.h"
#include "estimate/bayes/chain.h"
#include "estimate/likeness.h"

/* A system of this width takes 4 kB an id. */
enum { MOST_RANK_WITH_ATTRIBUTES = 31 };

/* Features that share their relevance. */
typedef struct {
    uint32_t first, count;
    double worth; /* in single attributes */
    double relevance[2];
} Block;

typedef struct {
    Encoding encoding;
    Features features;
    Matrix unmixing; /* see likeness.h */
    Block *blocks;
    uint32_t block_count, width, padded_count;
    double usual_strength, strength[MOST_RANK_WITH_ATTRIBUTES + 1];
    Matrix coefficients;
    float *means; /* laid out as the chain's table */
    /* Each id's regression, and what is left of it with the id integrated out; see kernels.h. */
    float *systems, *collapsed;
} AttributePrior;

AttributePrior *attribute_prior_new(const Attributes *attributes, const Ids *ids);
/* For a new chain. Returns the prior. */
AttributePrior *attribute_prior_restart(AttributePrior *prior);
/* Makes room for the chain's rank, which may have grown. */
void attribute_prior_fit_chain(AttributePrior *prior, const Chain *chain);
/* After the side's factors have been multiplied by this matrix. */
void attribute_prior_rotate(AttributePrior *prior, const Chain *chain, Matrix rotation);

/* `ridge` is the side's regression, with the prior of the ids' departures from their means. */
void draw_coefficients(AttributePrior *prior, const Chain *chain, const Ridge *ridge,
                       Random *random);

#endif
