/*
 * Nested boxes around a low-rank matrix's columns, which bound what each can offer a row u:
 *
 *   u.v + effect - price  <=  max over the box of (u - g).v  +  peak,
 *
 * where the peak is the box's best offer to the row g, its slope. That holds for any g, and goes on
 * holding as prices rise. It is tight near g, so g follows the rows that the box fails to turn
 * away. Under a curve, a chord stands in for the link, and its slope multiplies u and the effect.
 */
#ifndef MATCHMC_BOXES_H
#define MATCHMC_BOXES_H

#include "match/score_matrix.h"

enum { MOST_LEVELS = 8 };

/* A box of level 0 is a tile, and any other holds FAN boxes. The top level has at most FAN. */
typedef struct {
    Tiles sums;
    Curve curve;
    uint32_t first; /* of the numbers that are dimensions: 0 under a curve, and else 1 */
    const Kernels *kernels;
    int levels;
    uint32_t count[MOST_LEVELS];
    double *families[MOST_LEVELS]; /* as box_bounds() reads them */
    uint8_t *visits[MOST_LEVELS];
    double *slope;        /* a row's worth of room */
    double *column_reach; /* the largest size of each number */
    double size;          /* no sum's terms add up to more */
} Boxes;

/* The matrix must have rows and columns. Its exceptions, link and clip are left out. */
Boxes boxes_new(const ScoreMatrix *matrix, Curve curve, ShiftedPrices prices);
/* Takes in prices that may have fallen. */
void boxes_measure(Boxes *boxes, ShiftedPrices prices);
/* Moves the box's slope toward the row's times the chord's, and takes in the prices. */
void boxes_adapt(Boxes *boxes, int level, uint32_t box, const double *row, double chord,
                 ShiftedPrices prices);

static inline bool is_curved(const Boxes *boxes)
{
    return boxes->first == 0;
}

static inline uint32_t dimensions_of(const Boxes *boxes)
{
    return boxes->sums.rank + 1 - boxes->first;
}

static inline double *boxes_family(const Boxes *boxes, int level, uint32_t parent)
{
    return boxes->families[level] + (size_t)parent * FAN * (1 + BOX_PARTS * dimensions_of(boxes));
}

#endif
