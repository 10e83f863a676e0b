/*
 * A node's potential or distance in floating point, to screen a row of pairs quickly. A pair can
 * only cost less than the rise from its row's label to its column's if its margin is positive.
 */
#ifndef MATCHMC_LABEL_H
#define MATCHMC_LABEL_H

#include "match/flow/circuit.h"

typedef struct {
    double tier, price;
} Label;

/* A tier outweighs any sum of gains. Rounding errs toward passing the screen. */
static inline Label label_of(const Circuit *circuit, Cost cost, bool of_row)
{
    double step = 8 * (circuit->hub + 2.0) * circuit->largest;
    if (circuit->counting)
        return (Label){step * ((double)circuit_tier(circuit, cost) * 4 * (circuit->hub + 2.0) -
                               circuit_gain_of(circuit, cost) * circuit->scale),
                       of_row ? -2 * circuit->largest : 0};
    double price = circuit_gain_of(circuit, cost),
           doubt = 0x1p-50 * fabs(price) + 1 / circuit->scale;
    return (Label){step * (double)circuit_tier(circuit, cost),
                   of_row ? price + doubt : price - doubt};
}

static inline double margin_of(Label row, double gain, Label column)
{
    return (gain - column.price + row.price) + (column.tier - row.tier);
}

#endif
