/* Each id's best partners, one id at a time. */
#ifndef MATCHMC_RECOMMEND_H
#define MATCHMC_RECOMMEND_H

#include "base/sort.h"
#include "match/search/finder.h"

typedef struct {
    Finder *finder;
    Shortlist best; /* the latest id's best partners in order, keyed by descending_key() */
    uint32_t top, ids, next_id;
} Recommender;

/* `forbidden` may be NULL. */
Recommender recommender_new(const Model *model, int side, uint32_t top, const Pairs *forbidden);
void recommend_next(Recommender *recommender);

#endif
