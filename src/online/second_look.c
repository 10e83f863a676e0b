#include "online/second_look.h"

static Summary *pool_by_id(const Pairs *history, int side)
{
    Summary *pooled = NEW_ZEROED(Summary, history->ids[side].count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary *id = &pooled[side == WORKERS ? cell.row : cell.column],
                pair = pairs_summary(history, cell.number);
        if (id->spread == 0) /* whether they vary is all that matters */
            *id = summary_pool(*id, pair);
    }
    return pooled;
}

/* In standard units. A draw's effects are not centred, so this must also outweigh its factors. */
static const double HEAD_START = 10;

void grant_second_looks(Model *scores, const Pairs *history, double unit, Random *random)
{
    for (int side = 0; side < SIDES; side++) {
        const Summary *pooled = pool_by_id(history, side);
        uint32_t chosen = NO_ID, candidates = 0;
        double best = -INFINITY;
        for (uint32_t i = 0; i < history->ids[side].count; i++) {
            best = GREATER(best, model_row(scores, side, i)[0]);
            if (pooled[i].weight > 0 && pooled[i].spread == 0 &&
                random_uniform(random) * pow(pooled[i].weight + 1, 2) < 2 &&
                random_below(random, ++candidates) == 0)
                chosen = i;
            check_cancel_at(i);
        }
        if (chosen != NO_ID)
            model_row(scores, side, chosen)[0] = best + HEAD_START * unit;
    }
}
