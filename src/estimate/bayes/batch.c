#include "estimate/bayes/batch.h"

enum { REWARD_BITS = 16, WEIGHT_BITS = 12, FETCH_AHEAD = 12 };
/* Far past any mean that data can show, and short of overflow in a single-precision weight. */
static const double SCORE_REACH = 25;

static void locate(const Pattern *pattern, Batch *batch)
{
    for (uint32_t i = 0; i < batch->count;) {
        while (pattern->start[batch->row + 1] <= batch->first + i)
            batch->row++;
        PatternRow row = pattern_row(pattern, batch->row);
        for (uint32_t at = batch->first + i - row.first; at < row.count && i < batch->count;
             at++, i++) {
            batch->id[WORKERS][i] = batch->row;
            batch->id[JOBS][i] = row.columns[at];
        }
    }
}

static void standardise(const Likelihood *likelihood, Batch *batch)
{
    const Pairs *history = likelihood->history;
    const double origin = likelihood->standard.origin, per_unit = 1 / likelihood->standard.unit;
    const double shift = ROUNDING_SHIFT * 0x1p-15;
    const Weighting weighting = likelihood->weighting;
    const bool linked = likelihood->rules.linked;
    numbers_read_out(&history->mean, batch->first, batch->count, batch->reward);
    numbers_read_out(&history->weight, batch->first, batch->count, batch->weight);
    for (uint32_t i = 0; i < batch->count; i++) {
        double reward = (batch->reward[i] - origin) * per_unit;
        batch->reward[i] = linked ? to_bits(reward, REWARD_BITS) : (reward + shift) - shift;
        batch->weight[i] = to_bits(counted_weight(&weighting, batch->weight[i]), WEIGHT_BITS);
    }
}

/* Rows are aligned, and padded with zeros. */
static void score(const Chain *chain, Batch *batch)
{
    const uint32_t *workers = batch->id[WORKERS], *jobs = batch->id[JOBS];
    for (uint32_t i = 0; i < batch->count; i++) {
        if (i + FETCH_AHEAD < batch->count)
            __builtin_prefetch(chain_row(chain, JOBS, jobs[i + FETCH_AHEAD]));
        const Four *left = (const Four *)chain_row(chain, WORKERS, workers[i]),
                   *right = (const Four *)chain_row(chain, JOBS, jobs[i]);
        Four sum =
            left[0] * right[0] * (Four){0, 1, 1, 1} + (left[0] + right[0]) * (Four){1, 0, 0, 0};
        for (uint32_t k = 1; k <= chain->rank / 4; k++)
            sum += left[k] * right[k];
        batch->score[i] = (sum[0] + sum[1]) + (sum[2] + sum[3]);
    }
}

bool next_batch(const Likelihood *likelihood, const Chain *chain, Batch *batch)
{
    uint32_t total = pairs_count(likelihood->history);
    batch->first += batch->count * (1 + batch->skip);
    if (batch->first >= total)
        return false;
    check_cancel_at(batch->first + BATCH_PAIRS - 1);
    if (batch->skip > 0)
        check_cancel();
    batch->count = LESSER(total - batch->first, (uint32_t)BATCH_PAIRS);
    locate(&likelihood->history->pattern, batch);
    standardise(likelihood, batch);
    if (!chain)
        return true;
    score(chain, batch);
    const double offset = likelihood->standard.offset,
                 reach = likelihood->rules.linked ? SCORE_REACH : INFINITY;
    for (uint32_t i = 0; i < batch->count; i++) {
        batch->mean[i] = clamp(batch->score[i] + offset, -reach, reach);
        batch->score[i] = batch->mean[i] - offset;
    }
    for (uint32_t i = 0; likelihood->zeros.lump[WORKERS] && i < batch->count; i++)
        batch->floor[i] =
            to_bits(zeros_floor(&likelihood->zeros, batch->id[WORKERS][i], batch->id[JOBS][i]),
                    WEIGHT_BITS);
    kernels()->apply_link(likelihood->family->link, batch->mean, batch->count);
    return true;
}
