/*
 * A market of an eighth of the seats, whose prices are a good guess at the whole one's. On an
 * arranged grid it has ids from every small cell, and so is far closer than a random one would be.
 */
#ifndef MATCHMC_SAMPLE_H
#define MATCHMC_SAMPLE_H

#include "match/auction/auction.h"

/* NULL if the problem is too small, or of a kind that a sample says little about. */
Transport *sample_of(const Auction *whole);
/* From the solved sample: the price of each column and of the outside, but for a constant. NULL if
 * ties make it no guide. */
double *sampled_levels(const Auction *sample, const Grid *whole);

#endif
