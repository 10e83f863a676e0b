#include "estimate/bayes/summary/evidence.h"

/* The rows that stand for all in a mean. */
enum { PROBES = 4096 };
/* The log of the prior's range of sizes, over what a log can tell apart. */
static const double OCCAM = 1.5;
/* Draws must still explore, and the best worker is still the likeliest to be best. */
static const double LEAST_CHANCE = 0.05;

static inline float job_factor(const Sampler *sampler, const float *job, uint32_t i, size_t k)
{
    const ColumnLearner *contexts = sampler->learners.contexts[JOBS];
    return job[k] + (contexts ? contexts->outputs[(size_t)i * contexts->stride + k] : 0);
}

static inline void rows_at(const Sampler *sampler, uint32_t i, const float *rows[SIDES])
{
    for (int at = 0; at < SIDES; at++)
        rows[at] = slot_row(&sampler->sides[at], sampler->sides[at].slot_of[i]);
}

/* The sets take turns in runs that double, so that most draws lie far from the other set's. */
void evidence_add(Evidence *evidence, const Sampler *sampler)
{
    const Likelihood *likelihood = &sampler->likelihood;
    uint32_t count = likelihood->rewards.count, width = sampler->sides->width,
             set = __builtin_clz(evidence->draws[0] + evidence->draws[1] + 1) % 2;
    const float *rows[SIDES];
    float means[SIDES][MOST_WIDTH] = {{0}};
    uint32_t step = count / PROBES + 1;
    for (uint32_t i = 0, probes = (count + step - 1) / step; i < count; i += step) {
        rows_at(sampler, i, rows);
        for (size_t k = 1; k < width; k++) {
            means[WORKERS][k] += rows[WORKERS][k] / (float)probes;
            means[JOBS][k] += job_factor(sampler, rows[JOBS], i, k) / (float)probes;
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        float part = 0;
        rows_at(sampler, i, rows);
        for (size_t k = 1; k < width; k++)
            part += (rows[WORKERS][k] - means[WORKERS][k]) *
                    (job_factor(sampler, rows[JOBS], i, k) - means[JOBS][k]);
        evidence->sums[i][set] += part;
        evidence->squares += part * part;
        evidence->gradient +=
            likelihood->precisions[i] * part * (likelihood->targets[i] - likelihood->scores[i]);
        check_cancel_at(i);
    }
    evidence->draws[set]++;
}

/*
 * With S the weighted square of the mean part, S + gradient has the mean S if the part is real and
 * 0 if it is not, and the variance 2 S.
 */
Interaction interaction_of(const Evidence *evidence, const Sampler *sampler)
{
    const Likelihood *likelihood = &sampler->likelihood;
    double draws = evidence->draws[0] + evidence->draws[1], signal = 0;
    if (evidence->draws[0] == 0 || evidence->draws[1] == 0)
        return (Interaction){1, 0, 0};
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        signal += likelihood->precisions[i] * (evidence->sums[i][0] / (float)evidence->draws[0]) *
                  (evidence->sums[i][1] / (float)evidence->draws[1]);
        check_cancel_at(i);
    }
    signal = fmax(signal, 0);
    double log_odds = signal / 4 + evidence->gradient / draws / 2 - OCCAM,
           chance = fmax(1 / (1 + exp(-log_odds)), LEAST_CHANCE);

    return (Interaction){chance, evidence->squares / draws / likelihood->rewards.count,
                         sqrt((1 - chance) / chance + 2 / (signal + 2))};
}
