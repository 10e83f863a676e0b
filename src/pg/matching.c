/* The functions that match, explain and adjust, for every mix of model and pairs. */
#include "pg/market_arguments.h"

#include "utils/builtins.h"

#include "match/explain.h"
#include "match/stable.h"
#include "pg/arguments.h"
#include "pg/memo.h"
#include "pg/rows.h"
#include "pg/usage_warnings.h"

static const char *const OBJECTIVES[] = {"total", "worst"};

typedef struct {
    Scores rewards;
    MarketTerms terms;
    Market market;
    OptimalOptions options;
} Request;

/* explain_matching() has no `objective`. */
static Request request_from(FunctionCallInfo fcinfo)
{
    require_arguments(fcinfo, 9);
    OptimalOptions options;
    options.minimize = bool_argument(fcinfo, 5, "minimize");
    options.most_pairs = bool_argument(fcinfo, 6, "most_pairs");
    options.pair_capacity = optional_int(fcinfo, 7, "pair_capacity", 1, MAX_CAPACITY);
    options.worst_first =
        PG_NARGS() > 9 && choice_argument(fcinfo, 9, "objective", OBJECTIVES, 2) == 1;
    if (options.worst_first && !options.most_pairs)
        fail(FAULT_ARGUMENT, "the objective 'worst' needs most_pairs, or it would match nobody");
    MarketTerms terms = market_arguments(fcinfo, 1);
    terms.required = optional_pairs(fcinfo, 8);
    Scores rewards = scores_from(PG_GETARG_DATUM(0));
    Market market = market_of(&terms, scores_ids(rewards));
    refuse_past_jobs(rewards.model, &market.ids[JOBS], "a matching");
    if (!warn_of_market(&terms, scores_ids(rewards), true))
        warn_of_islands(&market, rewards);
    return (Request){rewards, terms, market, options};
}

static void *begin_optimal(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    Request request = request_from(fcinfo);
    return matching_rows(&request.market,
                         optimal_matching(&request.market, request.rewards, request.options),
                         &request.rewards, 1);
}

SQL_FUNCTION(matchmc_optimal_matching)
{
    return stream_costly_rows(fcinfo, begin_optimal, next_matching_row);
}

typedef struct {
    Explanation explanation;
    int side;
    uint32_t next;
} ExplanationRows;

static void *begin_explanation(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    Request request = request_from(fcinfo);
    ExplanationRows rows = {explain_matching(&request.terms, request.rewards, request.options),
                            WORKERS, 0};
    return CLONE(ExplanationRows, &rows, 1);
}

static bool next_explanation_row(void *state, Datum *columns)
{
    ExplanationRows *rows = state;
    const Explanation *explanation = &rows->explanation;
    for (; rows->side < SIDES && rows->next == explanation->market.ids[rows->side].count;
         rows->side++)
        rows->next = 0;
    if (rows->side == SIDES)
        return false;
    int side = rows->side;
    uint32_t id = rows->next++;
    const char *reason = explanation->reasons[side][id];
    columns[0] = CStringGetTextDatum(SIDE_NAMES[side]);
    columns[1] = id_text(ids_at(&explanation->market.ids[side], id));
    columns[2] = Int32GetDatum((int32)explanation->market.capacity[side][id]);
    columns[3] = Int32GetDatum((int32)explanation->filled[side][id]);
    columns[4] = reason ? CStringGetTextDatum(reason) : PointerGetDatum(NULL);
    columns[5] = Float8GetDatum(explanation->seat_values[side][id]);
    return true;
}

SQL_FUNCTION(matchmc_explain_matching)
{
    return stream_costly_rows(fcinfo, begin_explanation, next_explanation_row);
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
    for (int side = 0; side < SIDES; side++)
        refuse_past_jobs(scores[side].model, &market->ids[JOBS], "a matching");
    if (warn_of_unlike_scores(scores) || warn_of_market(&terms, scores_ids(scores[WORKERS]), true))
        return true;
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
    warn_of_ids(market.ids, matching->ids, "matching");
    return matching_rows(&market, blocking_pairs(&market, scores, matching), NULL, 0);
}

SQL_FUNCTION(matchmc_blocking_pairs)
{
    return stream_costly_rows(fcinfo, begin_blocking, next_matching_row);
}

COSTLY_FUNCTION(matchmc_adjust)
{
    if (PG_ARGISNULL(0))
        PG_RETURN_NULL();
    Scope call = call_begin();
    Scores scores = scores_from(PG_GETARG_DATUM(0));
    const Pairs *changes = optional_pairs(fcinfo, 1);
    changes = changes ? changes : pairs_none(scores_ids(scores));
    warn_of_ids(scores_ids(scores), changes->ids, "changes");
    if (scores.model)
        return return_value(call, VALUE_MODEL, model_adjusted(scores.model, changes));
    return return_value(call, VALUE_PAIRS, pairs_adjusted(scores.pairs, changes));
}
