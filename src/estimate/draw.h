/* One plausible truth: the model's numbers, each moved by its own uncertainty. */
#ifndef MATCHMC_DRAW_H
#define MATCHMC_DRAW_H

#include "data/model.h"

/* Its estimates variance factor around the model's by `spread` times their standard errors. */
const Model *model_drawn(const Model *model, int32_t seed, double spread);

#endif
