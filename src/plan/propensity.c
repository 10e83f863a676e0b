#include "plan/propensity.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"

enum { WEIGHTS = 1 << 20, MOST_FEATURES = 256, SCALINGS = 30 };
static const double STEP = 0.25, FIRST_SQUARES = 0.25, LEAST_CHANCE = 1e-6;

typedef struct {
    uint32_t count, places[MOST_FEATURES];
    float values[MOST_FEATURES];
} Hashed;

Propensity propensity_new(const Columns *contexts, const uint32_t *jobs)
{
    return (Propensity){contexts, jobs, NEW_ZEROED(Moments, contexts ? contexts->names.count : 0),
                        allocate_zeroed(WEIGHTS, sizeof(float[2]))};
}

static void add_feature(Hashed *hashed, uint64_t key, double label, double value)
{
    uint64_t bits;
    memcpy(&bits, &label, sizeof bits);
    hashed->places[hashed->count] = (uint32_t)mix_bits(mix_bits(key) + bits);
    hashed->values[hashed->count++] = (float)value;
}

/* A number counts as a slope and a band, and a whole one as a label too. */
static Hashed hashed_row(const Propensity *propensity, uint32_t row)
{
    Hashed hashed = {0};
    const Columns *contexts = propensity->contexts;
    add_feature(&hashed, UINT64_MAX, propensity->jobs[row], 1);
    for (uint32_t at = contexts ? contexts->start[row] : 0;
         contexts && at < contexts->start[row + 1] && hashed.count + 3 <= MOST_FEATURES; at++) {
        uint64_t key = contexts->keys[at];
        double value = contexts->values[at];
        const Moments *moments = &propensity->moments[key / KIND_COUNT];
        if (key % KIND_COUNT != KIND_VECTOR && value == floor(value))
            add_feature(&hashed, 3 * key, value, 1);
        if (key % KIND_COUNT != KIND_NUMBER || !(moments->squares > 0))
            continue;
        double z = clamp((value - moments->mean) / sqrt(moments->squares / moments->count), -3, 3);
        add_feature(&hashed, 3 * key + 1, 0, z);
        add_feature(&hashed, 3 * key + 2, floor(2 * z), 1);
    }
    return hashed;
}

static inline float *weight_of(const Propensity *propensity, uint32_t place, uint32_t worker)
{
    return propensity->weights[(place + worker) % WEIGHTS];
}

static void set_chances(const Propensity *propensity, const Batch *batch, const Hashed *hashed,
                        double *chances)
{
    double sum = 0;
    for (uint32_t w = 0; w < batch->workers; w++) {
        float score = 0;
        for (uint32_t k = 0; k < hashed->count; k++)
            score += hashed->values[k] * *weight_of(propensity, hashed->places[k], batch->ids[w]);
        sum += chances[w] = batch->loads[w] * exp(clamp(score, -50, 50));
    }
    for (uint32_t w = 0; w < batch->workers; w++)
        chances[w] = chances[w] / sum + LEAST_CHANCE;
}

/* Sinkhorn's scaling (1964). */
void propensity_forecast(const Propensity *propensity, const Batch *batch, BatchTable chances)
{
    for (uint32_t i = 0; i < batch->count; i++) {
        Hashed hashed = hashed_row(propensity, batch->rows[i]);
        set_chances(propensity, batch, &hashed, chances[i]);
    }
    for (int round = 0; round < SCALINGS; round++) {
        double sums[LARGEST_BATCH] = {0};
        for (uint32_t i = 0; i < batch->count; i++)
            for (uint32_t w = 0; w < batch->workers; w++)
                sums[w] += chances[i][w] / batch->loads[w];
        for (uint32_t i = 0; i < batch->count; i++) {
            double sum = 0;
            for (uint32_t w = 0; w < batch->workers; w++)
                sum += chances[i][w] /= sums[w];
            for (uint32_t w = 0; w < batch->workers; w++)
                chances[i][w] /= sum;
        }
    }
}

static void add_moments(Propensity *propensity, uint32_t row)
{
    const Columns *contexts = propensity->contexts;
    for (uint32_t at = contexts->start[row]; at < contexts->start[row + 1]; at++) {
        if (contexts->keys[at] % KIND_COUNT != KIND_NUMBER)
            continue;
        Moments *moments = &propensity->moments[contexts->keys[at] / KIND_COUNT];
        double value = clamp(contexts->values[at], -1e100, 1e100), step = value - moments->mean;
        moments->mean += step / ++moments->count;
        moments->squares += step * (value - moments->mean);
    }
}

void propensity_learn(Propensity *propensity, const Batch *batch)
{
    double chances[LARGEST_BATCH];
    for (uint32_t i = 0; i < batch->count; i++) {
        if (propensity->contexts)
            add_moments(propensity, batch->rows[i]);
        Hashed hashed = hashed_row(propensity, batch->rows[i]);
        set_chances(propensity, batch, &hashed, chances);
        for (uint32_t k = 0; k < hashed.count; k++)
            for (uint32_t w = 0; w < batch->workers; w++) {
                float *weight = weight_of(propensity, hashed.places[k], batch->ids[w]),
                      gradient = hashed.values[k] * (float)((w == batch->had[i]) - chances[w]);
                weight[1] += gradient * gradient;
                weight[0] += (float)STEP * gradient / sqrtf(weight[1] + (float)FIRST_SQUARES);
            }
    }
    check_cancel();
}
