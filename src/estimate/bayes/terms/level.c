#include "estimate/bayes/terms/level.h"

enum { VARIANCE_STEPS = 3 };
static const double FIRST_VARIANCE = 0.1, LEAST_LEVEL_VARIANCE = 1e-7, MOST_VARIANCE = 100;
/* Leaves the earliest level free. */
static const double FLAT_VARIANCE = 100;

/* A bin ends once it has its share of the rows, or of the time. */
Level *level_new(const Timeline *timeline)
{
    if (!timeline || timeline_span(timeline) == 0)
        return NULL;
    Level level = {0,
                   NEW(uint16_t, timeline->count),
                   NEW_ZEROED(double, MOST_TIME_BINS),
                   NEW_ZEROED(double, MOST_TIME_BINS),
                   FIRST_VARIANCE,
                   0};
    const double share = 2.0 / (MOST_TIME_BINS - 2);
    double rows = 0, opened = 2, previous = 2;
    for (uint32_t at = 0; at < timeline->count; at++) {
        double time = timeline->times[timeline->order[at]];
        if (time < previous && (rows >= share * timeline->count || opened - time >= share)) {
            level.count++;
            rows = 0;
            opened = time;
        }
        level.bin_of[timeline->order[at]] = (uint16_t)(level.count - 1);
        level.times[level.count - 1] += (time - level.times[level.count - 1]) / ++rows;
        previous = time;
        check_cancel_at(at);
    }
    return CLONE(Level, &level, 1);
}

typedef struct {
    double gradient, precision, mean, uncertainty;
} Bin;

/* Kalman's filter, from the earliest. Returns the log of the posterior density of log(variance). */
static double filter(const Level *level, Bin *bins, double variance)
{
    double mean = 0, uncertainty = FLAT_VARIANCE, evidence = -STILLNESS_OF_LEVEL * log(variance);
    for (uint32_t at = level->count; at-- > 0;) {
        Bin *bin = &bins[at];
        uncertainty +=
            at + 1 < level->count ? variance * (level->times[at] - level->times[at + 1]) : 0;
        double widening = 1 + uncertainty * bin->precision,
               surprise = bin->gradient - bin->precision * mean;
        evidence -= (log(widening) + surprise * surprise / bin->precision / widening) / 2;
        bin->uncertainty = uncertainty /= widening;
        bin->mean = mean += uncertainty * surprise;
    }
    return evidence;
}

static void learn_variance(Level *level, Bin *bins, Random *random)
{
    double evidence = filter(level, bins, level->variance);
    for (int step = 0; step < VARIANCE_STEPS; step++) {
        double other = level->variance * exp(random_normal(random) * (step == 0 ? 2 : 0.5));
        double gain = other > LEAST_LEVEL_VARIANCE && other < MOST_VARIANCE
                          ? filter(level, bins, other) - evidence
                          : -INFINITY;
        if (log(random_uniform(random)) < gain) {
            level->variance = other;
            evidence += gain;
        }
    }
    filter(level, bins, level->variance);
}

double draw_level(Level *level, Likelihood *likelihood, float *offsets, Random *random)
{
    Bin bins[MOST_TIME_BINS] = {{0}};
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        Bin *bin = &bins[level->bin_of[i]];
        bin->gradient +=
            likelihood->precisions[i] * (likelihood->targets[i] - likelihood->scores[i]);
        bin->precision += likelihood->precisions[i];
        check_cancel_at(i);
    }
    for (uint32_t at = 0; at < level->count; at++)
        bins[at].gradient += bins[at].precision * level->values[at];
    learn_variance(level, bins, random);
    level->uncertainty = bins[0].uncertainty;
    float steps[MOST_TIME_BINS];
    double latest = 0, later = 0;
    for (uint32_t at = 0; at < level->count; at++) {
        double uncertainty = bins[at].uncertainty,
               follows = at > 0 ? uncertainty /
                                      (uncertainty +
                                       level->variance * (level->times[at - 1] - level->times[at]))
                                : 0;
        later = clamp(bins[at].mean + follows * (later - bins[at].mean) +
                          sqrt(uncertainty * (1 - follows)) * random_normal(random),
                      -1e3, 1e3);
        latest = at == 0 ? later : latest;
        steps[at] = (float)(later - latest - level->values[at]);
        level->values[at] += steps[at];
    }
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        offsets[i] += steps[level->bin_of[i]];
        likelihood->scores[i] += steps[level->bin_of[i]] + (float)latest;
        check_cancel_at(i);
    }
    return latest;
}
