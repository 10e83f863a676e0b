/* How the fit would change if some conditions on one column were turned toward other columns. */
#ifndef MATCHMC_COLUMNS_JACOBIAN_H
#define MATCHMC_COLUMNS_JACOBIAN_H

#include "estimate/bayes/columns/pursuit.h"
#include "estimate/bayes/columns/step.h"

typedef struct Jacobian Jacobian;

typedef struct {
    Direction step;
    double length;      /* to which the step is taken */
    double uncertainty; /* the variance of that length */
    double clarity;     /* its gain, in standard deviations above what chance gains */
} NewtonStep;

Jacobian *jacobian_new(const Update *update);
void jacobian_clear(Jacobian *jacobian);
void jacobian_add(Jacobian *jacobian, uint32_t term, int slot);
/* Across the direction that the conditions' column has now. If that column is an input, a newton
 * step toward its other line would only reshape it. */
NewtonStep best_newton_step(Jacobian *jacobian, const Direction *direction, uint32_t own_input);
/* Right after that: gives the update the residuals that the newton step leaves, to first order. */
void jacobian_follow(const Jacobian *jacobian, const NewtonStep *newton_step);

#endif
