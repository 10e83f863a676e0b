/* Each id's best partners, one id at a time. */
#ifndef MATCHMC_RECOMMEND_H
#define MATCHMC_RECOMMEND_H

#include "base/sort.h"
#include "match/score_matrix.h"

typedef struct {
    ScoreMatrix matrix;
    ScoreRow row;   /* the last id's scores, by partner */
    Shortlist best; /* and its best partners, in order */
    uint32_t top;
} Recommender;

/* `forbidden` may be NULL. */
Recommender recommender_new(const Model *model, int side, uint32_t top, const Pairs *forbidden);
void recommend(Recommender *recommender, uint32_t index);

#endif
