/* Markets that are legal, but seldom meant. Each check is true if it raised its one WARNING. */
#ifndef MATCHMC_MATCH_USAGE_WARNINGS_H
#define MATCHMC_MATCH_USAGE_WARNINGS_H

#include "match/market.h"

/* For `second`, an argument of this name that should have the layout of `first`. */
bool warn_if_transposed(const Ids first[SIDES], const Ids second[SIDES], const char *name);
/* Attributes that describe none of the ids with rewards. */
bool warn_of_idle_attributes(const Attributes *attributes, const Ids *rewarded, int side);
/* The ids that `workers` and `jobs` name, against those that the scores know. */
bool warn_if_swapped(const Ids named[SIDES], const Ids known[SIDES]);
/* If neither side has a known id. */
bool warn_of_strangers(const Ids named[SIDES], const Ids known[SIDES], const char *name);
/* The two sides' scores of a stable matching. */
bool warn_of_unlike_scores(const Scores scores[SIDES]);
/* For a market on a model whose groups of ids never met. */
bool warn_of_islands(const Market *market, Scores scores);

#endif
