/* From pairs to a model, by any method. */
#ifndef MATCHMC_COMPLETE_H
#define MATCHMC_COMPLETE_H

#include "estimate/options.h"

/* The methods that can fit; they come first in Method. */
enum { FIT_METHOD_COUNT = METHOD_RANDOM };

/* The method that `auto` stands for: bayes, unless there is a lambda, which it would not use. */
Method automatic_method(const FitOptions *options);

Model *complete(const Pairs *history, const FitOptions *options);

#endif
