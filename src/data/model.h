/*
 * What was learned:
 *   estimate = clip(mean + worker effect + job effect + worker factors . job factors)
 *   variance = the two effects' variances + the variance of each product of independent factors
 */
#ifndef MATCHMC_MODEL_H
#define MATCHMC_MODEL_H

#include "base/linalg.h"
#include "data/pairs.h"

/* Stored values hold these numbers: append only. */
typedef enum {
    METHOD_NUCLEAR,
    METHOD_ENHANCED,
    METHOD_BAYES,
    METHOD_NAIVE,
    METHOD_RANDOM,
    METHOD_COUNT
} Method;

extern const char *const METHOD_NAMES[METHOD_COUNT];

/* Stands for a lambda or a penalty that the method does not have, or is to choose. */
#define NOT_SET (-1.0)

typedef struct {
    Method method;
    uint32_t rank;
    Ids ids[SIDES];
    /* A row (effect, factors) for each id, and a last one for the average newcomer. */
    double *values[SIDES], *variances[SIDES];
    double mean, lower, upper;
    /* The naive method's pair means, which replace the formula; the same ids. Else NULL. */
    const Pairs *seen;

    double lambda, effect_penalty[SIDES], noise_sd, observations;
    uint32_t components, iterations;
    bool converged;
} Model;

/* All zeros, with no bounds. */
Model *model_new(const Ids ids[SIDES], uint32_t rank);
Model *model_copy(const Model *model);
/* Closes the scope that the model was made in, and returns a copy in the outer one. */
Model *model_out_of(Scope scope, const Model *model);
/* Records what every method reports about its input. */
void model_describe_history(Model *model, const Pairs *history);
/* Fills in the newcomers' rows, and fails if a number is too large to store. */
void model_finish(Model *model);

static inline bool model_is_empty(const Model *model)
{
    return model->ids[WORKERS].count == 0 || model->ids[JOBS].count == 0;
}

/* An index of NO_ID is the newcomer, here and below. */
static inline size_t model_offset(const Model *model, int side, uint32_t index)
{
    return (size_t)(index == NO_ID ? model->ids[side].count : index) * (model->rank + 1);
}

static inline double *model_row(const Model *model, int side, uint32_t index)
{
    return model->values[side] + model_offset(model, side, index);
}

/* Views of the known ids' rows, and of their factors alone. */
Matrix model_table(const Model *model, int side);
Matrix model_factors(const Model *model, int side);

double model_estimate(const Model *model, uint32_t worker, uint32_t job);
double model_std_error(const Model *model, uint32_t worker, uint32_t job);
/* Over the rows that went into the holdout, which must have some. */
double model_rmse(const Model *model, const Pairs *holdout);

void model_write(Writer *writer, const Model *model);
Model *model_read(Reader *reader);

#endif
