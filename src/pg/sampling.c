/* random_market() and sample_matches(). */
#include "pg/values.h"

#include "utils/memutils.h"

#include "data/limits.h"
#include "online/sampling.h"
#include "pg/arguments.h"
#include "pg/memo.h"
#include "pg/rows.h"

COSTLY_FUNCTION(matchmc_random_market)
{
    Scope call = call_begin();
    int32 workers = int_argument(fcinfo, 0, "workers", 0, MAX_IDS);
    int32 jobs = int_argument(fcinfo, 1, "jobs", 0, MAX_IDS);
    int32 rank = int_argument(fcinfo, 2, "rank", 0, MAX_MODEL_RANK);
    return return_model(call, random_market(workers, jobs, rank, seed_argument(fcinfo, 3)));
}

typedef struct {
    Market market;
    Lookup truth;
    int32 rounds, round, seed;
    double noise_sd;
    MemoryContext round_memory;
    Random random;
    Matching matching;
    size_t next;
} SampleRows;

static void *begin_sample(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    SampleRows *rows = NEW_ZEROED(SampleRows, 1);
    rows->rounds = int_argument(fcinfo, 1, "rounds", 0, PG_INT32_MAX);
    rows->noise_sd = float_argument(fcinfo, 2, "noise_sd", 0, MAX_REWARD);
    rows->seed = seed_argument(fcinfo, 3);
    Scores truth = scores_from(PG_GETARG_DATUM(0));
    rows->market = market_of_truth(truth, scores_ids(truth));
    rows->truth = lookup_of(truth, rows->market.ids);
    rows->round_memory = scope_open().inner;
    return rows;
}

static bool next_sample(void *state, Datum *columns)
{
    SampleRows *rows = state;
    if (rows->next == rows->matching.count) {
        if (rows->round == rows->rounds)
            return false;
        report_progress("sampling matches", rows->round, rows->rounds);
        MemoryContextReset(rows->round_memory);
        MemoryContext caller = MemoryContextSwitchTo(rows->round_memory);
        rows->random = random_stream(rows->seed, STREAM_SAMPLE, (uint64_t)rows->round++);
        rows->matching = random_matching(&rows->market, &rows->random);
        rows->next = 0;
        MemoryContextSwitchTo(caller);
        if (rows->matching.count == 0) /* and so will every round be */
            return false;
    }
    const Match *match = &rows->matching.matches[rows->next++];
    columns[0] = Int32GetDatum(rows->round);
    set_id_columns(columns + 1, rows->market.ids, match->id[WORKERS], match->id[JOBS]);
    columns[3] = Float8GetDatum(lookup_score(&rows->truth, match->id[WORKERS], match->id[JOBS]) +
                                rows->noise_sd * random_normal(&rows->random));
    return true;
}

SQL_FUNCTION(matchmc_sample_matches)
{
    return stream_costly_rows(fcinfo, begin_sample, next_sample);
}
