#include "match/recommend.h"

#include <math.h>

#include "base/memory.h"

Recommender recommender_new(const Model *model, int side, uint32_t top, const Pairs *forbidden)
{
    MarketTerms terms = open_terms();
    terms.forbidden = forbidden;
    Market market = market_of(&terms, model->ids);
    Recommender recommender = {.top = LESSER(top, model->ids[!side].count)};
    score_matrices(&market, &(Scores){.model = model}, 1, side, &recommender.matrix);
    recommender.row = score_row_new(&recommender.matrix);
    recommender.best = shortlist_new(recommender.top);
    return recommender;
}

void recommend(Recommender *recommender, uint32_t index)
{
    const ScoreRow *row = &recommender->row;
    score_row_load(&recommender->matrix, index, &recommender->row);
    shortlist_restart(&recommender->best, recommender->top);
    for (uint32_t partner = 0; partner < row->count; partner++) {
        if (isfinite(row->scores[partner]))
            shortlist_offer(&recommender->best, descending_key(row->scores[partner]), partner);
        check_cancel_at(partner);
    }
    shortlist_trim(&recommender->best);
}
