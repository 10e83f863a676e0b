/* Synthetic markets, and noisy random matchings in them. */
#ifndef MATCHMC_SAMPLING_H
#define MATCHMC_SAMPLING_H

#include "base/random.h"
#include "match/market.h"

/* U V' with the entries of U and V uniform on [0, 1]; ids count from 1. */
Model *random_market(uint32_t workers, uint32_t jobs, uint32_t rank, int32_t seed);

/* Scores that favour no id and no pair. */
Model *random_scores(const Ids ids[SIDES], Random *random);

/*
 * A random matching of the greatest size. It is uniform where every pair may be made; elsewhere
 * it treats ids alike, but drawing exactly uniformly is as hard as counting matchings.
 */
Matching random_matching(const Market *market, Random *random);

/* One seat each, and only the pairs that the truth has. */
Market market_of_truth(Scores truth, const Ids ids[SIDES]);

#endif
