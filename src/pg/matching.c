/* optimal_matching(), stable_matching() and blocking_pairs(), for every mix of model and pairs. */
#include "pg/market_arguments.h"

#include "match/optimal.h"
#include "match/slips.h"
#include "match/stable.h"
#include "pg/arguments.h"
#include "pg/rows.h"

static void *begin_optimal(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    OptimalOptions options;
    options.minimize = bool_argument(fcinfo, 5, "minimize");
    options.most_pairs = bool_argument(fcinfo, 6, "most_pairs");
    options.pair_capacity = optional_int(fcinfo, 7, "pair_capacity", 1, MAX_CAPACITY);
    MarketTerms terms = market_arguments(fcinfo, 1);
    Scores rewards = scores_from(PG_GETARG_DATUM(0));
    Market market = market_of(&terms, scores_ids(rewards));
    check_terms(&terms, scores_ids(rewards));
    warn_of_islands(&market, rewards);
    return matching_rows(&market, optimal_matching(&market, rewards, options), &rewards, 1);
}

SQL_FUNCTION(matchmc_optimal_matching)
{
    return stream_costly_rows(fcinfo, begin_optimal, next_matching_row);
}

/* Reads (worker_scores, job_scores, market); false if either of the scores is NULL. */
static bool two_sided_market(FunctionCallInfo fcinfo, int first_argument, Scores scores[SIDES],
                             Market *market)
{
    if (PG_ARGISNULL(first_argument) || PG_ARGISNULL(first_argument + 1))
        return false;
    MarketTerms terms = market_arguments(fcinfo, first_argument + SIDES);
    for (int side = 0; side < SIDES; side++)
        scores[side] = scores_from(PG_GETARG_DATUM(first_argument + side));
    *market = market_of_both(&terms, scores);
    check_both_scores(scores);
    check_terms(&terms, scores_ids(scores[WORKERS]));
    /* Scores that are pairs already say which matches are possible. */
    if (scores[WORKERS].model && scores[JOBS].model && !warn_of_islands(market, scores[WORKERS]))
        warn_of_islands(market, scores[JOBS]);
    return true;
}

static void *begin_stable(FunctionCallInfo fcinfo)
{
    Scores scores[SIDES];
    Market market;
    if (!two_sided_market(fcinfo, 0, scores, &market))
        return NULL;
    int proposer = choice_argument(fcinfo, 6, "proposer", SIDE_PLURALS, SIDES);
    return matching_rows(&market, stable_matching(&market, scores, proposer), scores, SIDES);
}

SQL_FUNCTION(matchmc_stable_matching)
{
    return stream_costly_rows(fcinfo, begin_stable, next_matching_row);
}

static void *begin_blocking(FunctionCallInfo fcinfo)
{
    Scores scores[SIDES];
    Market market;
    if (PG_ARGISNULL(0) || !two_sided_market(fcinfo, 1, scores, &market))
        return NULL;
    const Pairs *matching = pairs_from(PG_GETARG_DATUM(0));
    warn_if_transposed(market.ids, matching->ids, "matching");
    return matching_rows(&market, blocking_pairs(&market, scores, matching), NULL, 0);
}

SQL_FUNCTION(matchmc_blocking_pairs)
{
    return stream_costly_rows(fcinfo, begin_blocking, next_matching_row);
}
