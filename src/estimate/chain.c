#include "estimate/chain.h"

#include <string.h>

#include "base/memory.h"

static const double FIRST_LIKENESS = 30;

Chain chain_new(const uint32_t count[SIDES], uint32_t rank)
{
    Chain chain = {.count = {count[WORKERS], count[JOBS]},
                   .rank = rank,
                   .stride = (uint32_t)ridge_pitch(rank + 1),
                   .noise = 0.5,
                   .effect_variance = {0.2, 0.2},
                   .likeness = {FIRST_LIKENESS, FIRST_LIKENESS}};
    for (int side = 0; side < SIDES; side++) {
        chain.table[side] =
            allocate_aligned((size_t)count[side] * chain.stride + TABLE_SLACK, sizeof(float));
        chain.steadiness[side] = NEW(float, count[side]);
        for (uint32_t i = 0; i < count[side]; i++)
            chain.steadiness[side][i] = 1;
    }
    return chain;
}

void widen_columns(Matrix target, const float *table, size_t stride)
{
    for (size_t i = 0; i < target.rows; i++) {
        for (size_t k = 0; k < target.columns; k++)
            matrix_row(target, i)[k] = table[i * stride + k];
        check_cancel_at(i);
    }
}

Chain chain_extend(const Chain *chain, uint32_t rank, const uint32_t count[SIDES],
                   uint32_t *const origin[SIDES])
{
    Chain extended = chain_new(count, rank);
    extended.noise = chain->noise;
    extended.settling = chain->settling;
    for (int side = 0; side < SIDES; side++) {
        extended.effect_variance[side] = chain->effect_variance[side];
        extended.likeness[side] = chain->likeness[side];
        for (uint32_t i = 0; i < count[side]; i++) {
            uint32_t old = origin ? origin[side][i] : i;
            check_cancel_at(i);
            if (old == NO_ID)
                continue;
            memcpy(chain_row(&extended, side, i), chain_row(chain, side, old),
                   (chain->rank + 1) * sizeof(float));
            extended.steadiness[side][i] = chain->steadiness[side][old];
        }
    }
    return extended;
}
