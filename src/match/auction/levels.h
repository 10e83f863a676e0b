/* Guesses at the columns' prices, but for a constant, that need no auction. NULL where there is
 * none. */
#ifndef MATCHMC_LEVELS_H
#define MATCHMC_LEVELS_H

#include "match/auction/auction.h"

/* Each column's score for the average row. */
double *average_levels(const Grid *grid);
/* At rank 1, with every seat to be filled, sorting both sides solves the formula. These prove it.
 */
double *sorted_levels(const Auction *auction);
/* From the levels of `count` columns. One that will not be needed starts as dear as the last that
 * will be, in its group or in all. */
void set_opening_prices(Auction *auction, double *levels, uint32_t count);

#endif
