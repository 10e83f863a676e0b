/* The paper's baselines, which learn each pair by itself. They score every pair of the market. */
#ifndef MATCHMC_BASELINES_H
#define MATCHMC_BASELINES_H

#include "base/random.h"
#include "match/market.h"
#include "online/settings.h"

/* For CUCB and CTS, and for COMP_B while it explores. `round` counts from 0. */
const Pairs *baseline_scores(const Pairs *history, const Ids ids[SIDES],
                             const PolicySettings *settings, uint32_t round, Random *random);

#endif
