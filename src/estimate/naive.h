/* The paper's baseline: a pair's mean, else the worker's mean. */
#ifndef MATCHMC_NAIVE_H
#define MATCHMC_NAIVE_H

#include "estimate/options.h"

Model *fit_naive(const Pairs *history, const FitOptions *options);

#endif
