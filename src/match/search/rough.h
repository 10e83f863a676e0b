/*
 * Where boxes rule little out, as at a high rank, every column is read after all: in single
 * precision, and for a batch of rows at once. That bounds what each box offers each of those rows.
 */
#ifndef MATCHMC_ROUGH_H
#define MATCHMC_ROUGH_H

#include "match/search/boxes.h"

typedef struct {
    RoughTiles tiles;
    float *rows;
    float *peaks[MOST_LEVELS]; /* by box, and then by place in the batch */
    double row_shift;          /* added to an exponent, toward the higher scores */
    /* A bound is peak * slope + base, less the floor of the prices when the batch was read. */
    double slope, base, floor;
} Rough;

Rough *rough_new(const Boxes *boxes);
void rough_read(Rough *rough, const Boxes *boxes, const double *const *rows, uint32_t count,
                ShiftedPrices prices);
/* As box_bounds() does, for the row at this place in the batch. */
uint32_t rough_bounds(const Rough *rough, int level, uint32_t parent, uint32_t place, double least,
                      double *bounds);

#endif
