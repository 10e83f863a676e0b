/* How the fit would change if some conditions on one column were turned toward other columns. */
#ifndef MATCHMC_LEVERAGE_H
#define MATCHMC_LEVERAGE_H

#include "estimate/bayes/columns/blending.h"
#include "estimate/bayes/columns/step.h"

typedef struct Leverage Leverage;

typedef struct {
    Direction step;
    double length;  /* to which the step is taken */
    double doubt;   /* the variance of that length */
    double clarity; /* its gain, in standard deviations above what chance gains */
} Tilt;

Leverage *leverage_new(const Update *update);
void leverage_clear(Leverage *leverage);
void leverage_add(Leverage *leverage, uint32_t term, int slot);
/* Across the direction that the conditions' column has now. If that column is an input, a tilt
 * toward its other line would only reshape it. */
Tilt best_tilt(Leverage *leverage, const Direction *direction, uint32_t own_input);
/* Right after that: gives the update the residuals that the tilt leaves, to first order. */
void leverage_follow(const Leverage *leverage, const Tilt *tilt);

#endif
