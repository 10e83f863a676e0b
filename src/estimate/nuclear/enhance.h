/* The paper's Algorithm 1, double enhancement. */
#ifndef MATCHMC_ENHANCE_H
#define MATCHMC_ENHANCE_H

#include "estimate/options.h"

/* From the SVD step on. The history is the second part of the sample. */
Model *enhance(const Model *first_stage, const Pairs *history);

/* Splits the pairs in two, lets each half enhance the other's nuclear fit, and averages. */
Model *fit_enhanced(const Pairs *history, const FitOptions *options);

#endif
