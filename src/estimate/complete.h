/* From pairs to a model, by any method. */
#ifndef MATCHMC_COMPLETE_H
#define MATCHMC_COMPLETE_H

#include "data/model.h"

enum { RANK_NOT_SET = -1 };

typedef struct {
    Method method;
    int32_t rank;  /* an upper limit, or RANK_NOT_SET */
    double lambda; /* or NOT_SET */
    bool effects;
    double lower, upper;
    int32_t seed;
} FitOptions;

/* No limit, no bounds, everything chosen from the data. */
FitOptions fit_defaults(Method method);
/* The method that `auto` stands for: bayes, unless there is a lambda, which it would not use. */
Method automatic_method(const FitOptions *options);

Model *complete(const Pairs *history, const FitOptions *options);

/* The most factors that the options and the matrix allow. */
uint32_t rank_limit(const Pairs *history, const FitOptions *options);
/* Records what every method reports about its input. */
void describe_history(Model *model, const Pairs *history);

#endif
