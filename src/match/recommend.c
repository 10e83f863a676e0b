#include "match/recommend.h"

#include "base/memory.h"

Recommender recommender_new(const Model *model, int side, uint32_t top, const Pairs *forbidden)
{
    MarketTerms terms = open_terms();
    terms.forbidden = forbidden;
    Market market = market_of(&terms, model->ids);
    ScoreMatrix matrix;
    score_matrices(&market, &(Scores){.model = model}, 1, side, &matrix);
    top = LESSER(top, matrix.columns);
    return (Recommender){finder_new(&matrix, 1), shortlist_new(top), top, matrix.rows, 0};
}

static double consider(void *best, uint32_t partner, const double scores[2])
{
    shortlist_offer(best, descending_key(scores[0]), partner);
    return shortlist_least_score(best);
}

void recommend_next(Recommender *recommender)
{
    uint32_t id = recommender->next_id++;
    shortlist_restart(&recommender->best, recommender->top);
    finder_search(recommender->finder, id, -INFINITY, consider, &recommender->best);
    shortlist_sort(&recommender->best);
}
