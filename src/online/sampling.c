#include "online/sampling.h"

#include "base/memory.h"
#include "match/optimal.h"

enum { RANDOM_SCORE_RANK = 6 };

Model *random_market(uint32_t workers, uint32_t jobs, uint32_t rank, int32_t seed)
{
    if (workers == 0 || jobs == 0)
        workers = jobs = rank = 0;
    require_memory(16.0 * ((double)workers + jobs) * (rank + 1));
    Model *model = model_new((Ids[]){ids_counting(workers), ids_counting(jobs)}, rank);
    for (int side = 0; side < SIDES; side++) {
        Random random = random_stream(seed, STREAM_MARKET, (uint64_t)side);
        for (uint32_t i = 0; i < model->ids[side].count; i++) {
            for (uint32_t k = 1; k <= rank; k++)
                model_row(model, side, i)[k] = random_uniform(&random);
            check_cancel_at(i);
        }
    }
    model->components = workers > 0;
    model_finish(model);
    return model;
}

Model *random_scores(const Ids ids[SIDES], Random *random)
{
    Model *scores = model_new(ids, RANDOM_SCORE_RANK);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < ids[side].count; i++) {
            for (uint32_t k = 1; k <= RANDOM_SCORE_RANK; k++)
                model_row(scores, side, i)[k] = random_normal(random);
            check_cancel_at(i);
        }
    return scores;
}

static bool is_open_one_to_one(const Market *market)
{
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < market->ids[side].count; i++)
            if (market->capacity[side][i] != 1)
                return false;
    return !market->allowed && !market->forbidden && !market_has_rules(market);
}

Matching random_matching(const Market *market, Random *random)
{
    if (is_open_one_to_one(market)) {
        int smaller = market->ids[JOBS].count < market->ids[WORKERS].count ? JOBS : WORKERS;
        const uint32_t *partners = random_permutation(random, market->ids[!smaller].count);
        Matching matching = {0};
        for (uint32_t i = 0; i < market->ids[smaller].count; i++)
            matching_add(&matching, smaller, i, partners[i], 1);
        matching_sort(&matching);
        return matching;
    }
    return optimal_matching(market, (Scores){.model = random_scores(market->ids, random)},
                            OPTIMAL_DEFAULTS);
}

Market market_of_truth(Scores truth, const Ids ids[SIDES])
{
    MarketTerms terms = open_terms();
    const Pairs *pairs = truth.pairs;
    if (truth.model && model_is_empty(truth.model))
        terms.allowed = pairs_none(ids);
    else if (pairs && !(pairs->pattern.complete && ids_equal(&pairs->ids[WORKERS], &ids[WORKERS]) &&
                        ids_equal(&pairs->ids[JOBS], &ids[JOBS])))
        terms.allowed = pairs;
    return market_of(&terms, ids);
}
