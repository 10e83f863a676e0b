#include "estimate/bayes/terms/level.h"

enum { VARIANCE_STEPS = 3 };
static const double FIRST_VARIANCE = 0.1, LEAST_LEVEL_VARIANCE = 1e-7, MOST_VARIANCE = 100;
/* Leaves the earliest level free. */
static const double FIRST_DOUBT = 100;

/* A stretch ends once it has its share of the rows, or of the time. */
Level *level_new(const Timeline *timeline)
{
    if (!timeline || timeline_span(timeline) == 0)
        return NULL;
    Level level = {0,
                   NEW(uint16_t, timeline->count),
                   NEW_ZEROED(double, MOST_STRETCHES),
                   NEW_ZEROED(double, MOST_STRETCHES),
                   FIRST_VARIANCE,
                   0};
    const double share = 2.0 / (MOST_STRETCHES - 2);
    double rows = 0, opened = 2, previous = 2;
    for (uint32_t at = 0; at < timeline->count; at++) {
        double time = timeline->times[timeline->order[at]];
        if (time < previous && (rows >= share * timeline->count || opened - time >= share)) {
            level.count++;
            rows = 0;
            opened = time;
        }
        level.stretch_of[timeline->order[at]] = (uint16_t)(level.count - 1);
        level.times[level.count - 1] += (time - level.times[level.count - 1]) / ++rows;
        previous = time;
        check_cancel_at(at);
    }
    return CLONE(Level, &level, 1);
}

typedef struct {
    double pull, precision, mean, doubt;
} Stretch;

/* Kalman's filter, from the earliest. Returns the log of the posterior density of log(variance). */
static double filter(const Level *level, Stretch *stretches, double variance)
{
    double mean = 0, doubt = FIRST_DOUBT, evidence = -STILLNESS_OF_LEVEL * log(variance);
    for (uint32_t at = level->count; at-- > 0;) {
        Stretch *stretch = &stretches[at];
        doubt += at + 1 < level->count ? variance * (level->times[at] - level->times[at + 1]) : 0;
        double widening = 1 + doubt * stretch->precision,
               surprise = stretch->pull - stretch->precision * mean;
        evidence -= (log(widening) + surprise * surprise / stretch->precision / widening) / 2;
        stretch->doubt = doubt /= widening;
        stretch->mean = mean += doubt * surprise;
    }
    return evidence;
}

static void learn_variance(Level *level, Stretch *stretches, Random *random)
{
    double evidence = filter(level, stretches, level->variance);
    for (int step = 0; step < VARIANCE_STEPS; step++) {
        double other = level->variance * exp(random_normal(random) * (step == 0 ? 2 : 0.5));
        double gain = other > LEAST_LEVEL_VARIANCE && other < MOST_VARIANCE
                          ? filter(level, stretches, other) - evidence
                          : -INFINITY;
        if (log(random_uniform(random)) < gain) {
            level->variance = other;
            evidence += gain;
        }
    }
    filter(level, stretches, level->variance);
}

double draw_level(Level *level, Likelihood *likelihood, float *offsets, Random *random)
{
    Stretch stretches[MOST_STRETCHES] = {{0}};
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        Stretch *stretch = &stretches[level->stretch_of[i]];
        stretch->pull +=
            likelihood->precisions[i] * (likelihood->targets[i] - likelihood->scores[i]);
        stretch->precision += likelihood->precisions[i];
        check_cancel_at(i);
    }
    for (uint32_t at = 0; at < level->count; at++)
        stretches[at].pull += stretches[at].precision * level->values[at];
    learn_variance(level, stretches, random);
    level->doubt = stretches[0].doubt;
    float steps[MOST_STRETCHES];
    double latest = 0, later = 0;
    for (uint32_t at = 0; at < level->count; at++) {
        double doubt = stretches[at].doubt,
               follows = at > 0 ? doubt / (doubt + level->variance *
                                                       (level->times[at - 1] - level->times[at]))
                                : 0;
        later = clamp(stretches[at].mean + follows * (later - stretches[at].mean) +
                          sqrt(doubt * (1 - follows)) * random_normal(random),
                      -1e3, 1e3);
        latest = at == 0 ? later : latest;
        steps[at] = (float)(later - latest - level->values[at]);
        level->values[at] += steps[at];
    }
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        offsets[i] += steps[level->stretch_of[i]];
        likelihood->scores[i] += steps[level->stretch_of[i]] + (float)latest;
        check_cancel_at(i);
    }
    return latest;
}
