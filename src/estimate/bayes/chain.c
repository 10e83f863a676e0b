#include "estimate/bayes/chain.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

static const double FIRST_LIKENESS = 30;

Chain chain_new(const uint32_t count[SIDES], uint32_t rank)
{
    Chain chain = {.count = {count[WORKERS], count[JOBS]},
                   .rank = rank,
                   .stride = (uint32_t)round_up(rank + 1, rank < 8 ? 8 : 16),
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

/* Rows are padded, so whole blocks can be summed in registers. */
void sum_columns(const Chain *chain, const float *table, uint32_t count, double *sums,
                 double *squares)
{
    typedef float Floats __attribute__((vector_size(32), aligned(4), may_alias));
    typedef double Doubles __attribute__((vector_size(64)));
    for (size_t first = 0; first <= chain->rank; first += sizeof(Floats) / sizeof(float)) {
        Doubles sum = {0}, square = {0};
        for (size_t i = 0; i < count; i++) {
            Floats block = *(const Floats *)(table + i * chain->stride + first);
            sum += __builtin_convertvector(block, Doubles);
            square += __builtin_convertvector(block * block, Doubles);
        }
        memcpy(sums + first, &sum, sizeof sum);
        memcpy(squares + first, &square, sizeof square);
        check_cancel();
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

/* A stored row is (effect, factors, steadiness). */
void chain_write(Writer *writer, const Chain *chain)
{
    size_t width = chain->rank + 2;
    write_word(writer, chain->rank);
    write_word(writer, chain->settling);
    write_double(writer, chain->noise);
    for (int side = 0; side < SIDES; side++) {
        write_double(writer, chain->effect_variance[side]);
        write_double(writer, chain->likeness[side]);
        float *rows = writer->bytes ? NEW(float, chain->count[side] * width) : NULL;
        for (size_t i = 0; rows && i < chain->count[side]; i++) {
            memcpy(rows + i * width, chain_row(chain, side, i), (width - 1) * sizeof(float));
            rows[i * width + width - 1] = chain->steadiness[side][i];
            check_cancel_at(i);
        }
        write_array(writer, rows, chain->count[side] * width, sizeof(float));
        release(rows);
    }
}

Chain chain_read(Reader *reader, const uint32_t count[SIDES])
{
    Chain chain = chain_new(count, (uint32_t)read_word(reader, MOST_CHAIN_RANK, "rank"));
    size_t width = chain.rank + 2;
    chain.settling = (uint32_t)read_word(reader, UINT8_MAX, "count of sweeps");
    chain.noise = read_double(reader, CHAIN_LEAST_NOISE, CHAIN_LARGEST, "noise");
    for (int side = 0; side < SIDES; side++) {
        chain.effect_variance[side] =
            read_double(reader, CHAIN_LEAST_NOISE, CHAIN_LARGEST, "variance");
        chain.likeness[side] = read_double(reader, 1, CHAIN_LARGEST, "likeness");
        const float *row = read_array(reader, count[side] * width, sizeof(float));
        for (size_t i = 0; i < count[side]; i++, row += width) {
            float steadiness = chain.steadiness[side][i] = row[width - 1];
            bool in_range =
                steadiness >= 1 / CHAIN_STEADINESS_LIMIT && steadiness <= CHAIN_STEADINESS_LIMIT;
            for (size_t k = 0; k <= chain.rank; k++) {
                in_range &= fabsf(row[k]) <= CHAIN_LARGEST;
                chain_row(&chain, side, i)[k] = row[k];
            }
            if (!in_range)
                reader_reject(reader, "sample");
            check_cancel_at(i);
        }
    }
    return chain;
}
