/* Markets that are legal, but seldom meant. Each check raises at most one WARNING, and changes
 * nothing. */
#ifndef MATCHMC_SLIPS_H
#define MATCHMC_SLIPS_H

#include "match/market.h"

/* For `second`, an argument of this name that should have the layout of `first`. True if it warned.
 */
bool warn_if_transposed(const Ids first[SIDES], const Ids second[SIDES], const char *name);
/* Attributes that describe none of the ids with rewards. */
void check_attribute_ids(const Attributes *const attributes[SIDES], const Ids rewarded[SIDES]);
/* The rosters and the sets of pairs, against the ids that the scores know. */
void check_terms(const MarketTerms *terms, const Ids known[SIDES]);
/* The two sides' scores of a stable matching. */
void check_both_scores(const Scores scores[SIDES]);
/* For a market on a model whose groups of ids never met. True if it warned. */
bool warn_of_islands(const Market *market, Scores scores);

#endif
