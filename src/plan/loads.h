/*
 * Loads that are as even as the allowed pairs permit. Filling all workers one seat at a time, by
 * augmenting paths, gives the most even ones (Harvey, Ladner, Lovasz and Tamir 2006). Those who get
 * stuck at the same level form a class, within which any may have one job more than another (Frank
 * and Murota 2022).
 */
#ifndef MATCHMC_PLAN_LOADS_H
#define MATCHMC_PLAN_LOADS_H

#include "match/market.h"

/* The workers' roster, with seats, minimums and groups that allow just the most even loads. */
Roster even_roster(const Roster *workers, const Market *market, Scores scores);

#endif
