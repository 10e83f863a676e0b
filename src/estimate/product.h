/* A matrix of estimates as a plain product left * right', and the way back to a model. */
#ifndef MATCHMC_PRODUCT_H
#define MATCHMC_PRODUCT_H

#include "data/model.h"

typedef struct {
    Matrix side[SIDES];
} Product;

Product product_new(const Ids ids[SIDES], size_t width);
/*
 * The formula's unclipped estimates for these ids, with the mean and the effects as two more
 * columns. Under a link they are not of low rank, and this is a close product of the same width.
 */
Product product_of_model(const Model *model, const Ids ids[SIDES]);

/* The first `rank` components as factors, with no effects. */
Model *model_of_svd(const Ids ids[SIDES], Svd svd, uint32_t rank);

/*
 * The model with these estimates, cut to at most `most_rank` factors. With effects, those and the
 * mean take the row and column averages first. The product is overwritten.
 */
Model *model_of_product(const Ids ids[SIDES], Product product, bool effects, uint32_t most_rank);

#endif
