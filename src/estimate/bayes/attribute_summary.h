/*
 * The attributes' coefficients in the terms of the finished model. Each draw has factors of its
 * own, so its coefficients are kept as if they were ids, and projected as the ids are.
 */
#ifndef MATCHMC_ATTRIBUTE_SUMMARY_H
#define MATCHMC_ATTRIBUTE_SUMMARY_H

#include "estimate/bayes/sampler.h"

/* Draw by draw: a row for each feature, and then for some made-up newcomers. */
typedef struct {
    const AttributePrior *prior;
    size_t rows;
    float *draws;
} AttributeDraws;

size_t attribute_draw_rows(const AttributePrior *prior);
AttributeDraws attribute_draws_new(const AttributePrior *prior, uint32_t draws);
/* `average` is each side's average factors, and `level` this side's average effect. */
void attribute_draws_add(AttributeDraws *kept, uint32_t draw, Sampler *sampler, int side,
                         double average[SIDES][MOST_CHAIN_RANK], double level);
/* projections has a matrix a draw, from its factors to the model's. The last coefficients are left
 * 0. */
Description *attribute_draws_summary(const AttributeDraws *kept, const Matrix *projections,
                                     uint32_t draws);

/* For a model that is now in the reward's units, of which a standard score has `scale`. */
void finish_description(Model *model, int side, const AttributePrior *prior, double scale);

#endif
