/* Each family that the rewards' limits allow gets a short run of the sampler, on a sample. */
#include "estimate/prepare/choice.h"

#include "data/log_builder.h"
#include "estimate/bayes/bayes.h"
#include "estimate/prepare/limits.h"
#include "estimate/weights.h"

enum { PILOT_PAIRS = 6000, FEWEST_PILOT_PAIRS = 12, FEWEST_PILOT_IDS = 30, MOST_CANDIDATES = 4 };
/* A limit that is more standard deviations from the mean bends nothing. */
static const double NEAR = 4;
/* Past this many, it may be no floor at all, but only the lowest reward so far. */
static const double CROWDED = 1.5;
/* In nats a pair: what a link must gain, and what an origin other than 0 must gain over that. */
static const double LINK_MARGIN = 0.05, ORIGIN_MARGIN = 0.02;
/* The limits of ratings must gain more; and so must all in a small sample. */
static const double LIMITS_MARGIN = 0.08, CHANCE = 0.7;
/* And what it counts for a floor that the rewards reach e times as far the other way. */
static const double LOPSIDED = 0.03;
/* Rewards that crowd one limit, with no other in sight, count for more. The trial's even density
 * does their skew no justice, and its few draws forgive a sum of terms for learning their tail by
 * heart. Both fade as a pair's mean is of more rows. */
static const double CROWDING = 0.5;

typedef struct {
    ScaledFamily scaled_family;
    double head_start;
    double hurdle; /* against `normal` alone */
} Candidate;

/* Whole ids of the larger side, since an id's numbers need all of its pairs. */
static const Pairs *pilot_sample(const Pairs *history)
{
    const Pairs *rows = observations_in(history);
    if (pairs_count(rows) <= PILOT_PAIRS)
        return history;
    int side = rows->ids[JOBS].count > rows->ids[WORKERS].count ? JOBS : WORKERS;
    uint32_t ids = rows->ids[side].count, taken = 0, next = 0, *wanted = NEW_ZEROED(uint32_t, ids);
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);)
        wanted[side == WORKERS ? cell.row : cell.column]++;
    Random random = random_stream(0, STREAM_HALVES, 0);
    const uint32_t *order = random_permutation(&random, ids);
    while (taken < PILOT_PAIRS || (next < ids && next < FEWEST_PILOT_IDS))
        taken += wanted[order[next++]];
    while (next < ids)
        wanted[order[next++]] = 0;
    bool *kept = NEW(bool, pairs_count(rows));
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);)
        kept[cell.number] = wanted[side == WORKERS ? cell.row : cell.column] &&
                            (taken < 2 * PILOT_PAIRS || random_below(&random, taken) < PILOT_PAIRS);
    return history_picked(history, kept, false);
}

static ScaledFamily between(FamilyId family, double low, double high)
{
    return (ScaledFamily){family, {LINK_LOGIT, low, high - low}};
}

static ScaledFamily bounded_family(const Limits *limits, const FitOptions *options)
{
    double low = isfinite(options->lower) ? options->lower
                 : limits->shares         ? 0
                                          : limits->low,
           high = isfinite(options->upper) ? options->upper
                  : limits->shares         ? 1
                                           : limits->high;
    /* Rewards that are all the same give no width. */
    double width = fmax(fabs(low), fabs(high)) + (low == 0 && high == 0);
    if (!(high - low > 1e-12 * width + 1e-290))
        return isfinite(options->upper) ? between(FAMILY_BOUNDED, high - width, high)
                                        : between(FAMILY_BOUNDED, low, low + width);
    return between(FAMILY_BOUNDED, low, high);
}

/* The mean, over the observations, of 1 / their rows. */
static double rawness_of(const Pairs *observations)
{
    Weights weights = weights_of(observations);
    uint32_t count = pairs_count(observations), step = count / PILOT_PAIRS + 1;
    double sum = 0, seen = 0;
    for (uint32_t at = 0; at < count; at += step, seen++)
        sum += 1 / rows_of(as_observations(&weights, pairs_summary(observations, at)));
    return sum / seen;
}

/* The nearer limit as a floor or a ceiling, and 0 in its place if that is as near. Rewards that
 * crowd the other limit too would be passed there. */
static size_t add_positives(const Limits *limits, const Pairs *observations, Candidate *candidates)
{
    bool ceiling = limits->high - limits->mean < limits->mean - limits->low;
    double unit = ceiling ? -1 : 1, limit = ceiling ? limits->high : limits->low;
    double near = unit * (limits->mean - limit), far = limits->high - limits->low - near;
    size_t count = 0;
    if (!(near > 0 && near < NEAR * limits->sd) || far < NEAR / 2 * limits->sd)
        return 0;
    double crowding = pow(fmax(log(CROWDED * limits->sd / near), 0), 2) *
                      clamp(far / limits->sd - NEAR + 0.5, 0, 1),
           head_start = LOPSIDED * log(far / near) +
                        CROWDING * rawness_of(observations) * crowding - LINK_MARGIN;
    bool zero =
        !limits->crosses[ceiling] && unit * limits->mean > 0 && unit * limits->mean < 3 * near;
    if (zero)
        candidates[count++] = (Candidate){{FAMILY_POSITIVE, {LINK_LOG, 0, unit}}, head_start, 0};
    if (!zero || unit * limit > near / 4)
        candidates[count++] = (Candidate){{FAMILY_POSITIVE, {LINK_LOG, limit, unit}},
                                          head_start - zero * ORIGIN_MARGIN -
                                              LIMITS_MARGIN * fmax(near / limits->sd - CROWDED, 0),
                                          0};
    return count;
}

static bool is_bounded(const Limits *limits, bool near_a_limit)
{
    return fmax(limits->high - limits->mean, limits->mean - limits->low) < NEAR * limits->sd ||
           (limits->shares && near_a_limit);
}

/* To a policy, a reward above all others may be the first of a risky job's wins. */
static bool has_strays(const Pairs *history, const Limits *limits)
{
    double lowest, highest;
    numbers_range(&history->mean, pairs_count(history), &lowest, &highest);
    return highest > limits->high;
}

/* With rules, a link may have been the first to find one by luck. Without, it may only stand in for
 * a step. So it must win both ways. */
static bool wins_without_rules(const Pairs *sample, ScaledFamily link, double head_start,
                               const FitOptions *options)
{
    if (!contexts_in(sample) && !options->attributes[WORKERS] && !options->attributes[JOBS])
        return true;
    FitOptions plain = *options;
    plain.without_rules = true;
    return pilot_score(sample, link, &plain) + head_start >
           pilot_score(sample, plain_family(FAMILY_NORMAL), &plain);
}

static ScaledFamily best_family(const Pairs *history, const FitOptions *options)
{
    Limits limits = limits_of(observations_in(history));
    if (limits.two_valued)
        return between(FAMILY_BINARY, limits.low, limits.high);
    Candidate candidates[MOST_CANDIDATES] = {{plain_family(FAMILY_NORMAL), 0, 0}};
    size_t count = 1 + add_positives(&limits, observations_in(history), candidates + 1), best = 0;
    if (is_bounded(&limits, count > 1))
        candidates[count++] = (Candidate){bounded_family(&limits, options), -LINK_MARGIN,
                                          limits.graded && !limits.shares ? LIMITS_MARGIN : 0};
    if (count == 1 || (options->online && has_strays(history, &limits)) ||
        pairs_count(observations_in(history)) < FEWEST_PILOT_PAIRS)
        return candidates[0].scaled_family;
    const Pairs *sample = pilot_sample(history);
    bool needs_link = false;
    double scores[MOST_CANDIDATES];
    for (size_t i = 0; i < count; i++) {
        candidates[i].head_start -= i > 0 ? CHANCE / sqrt(pairs_count(observations_in(sample))) : 0;
        scores[i] =
            candidates[i].head_start + pilot_score(sample, candidates[i].scaled_family, options);
        best = scores[i] > scores[best] ? i : best;
        needs_link |= scores[i] - candidates[i].hurdle > scores[0];
    }
    needs_link = needs_link && wins_without_rules(sample, candidates[best].scaled_family,
                                                  candidates[best].head_start, options);
    return candidates[needs_link ? best : 0].scaled_family;
}

ScaledFamily choose_family(const Pairs *history, const FitOptions *options)
{
    /* Whoever gives the noise, or drops the effects, means a plain sum of terms. */
    bool plain = options->noise_sd != NOT_SET || !options->effects;
    Scope scope = scope_open();
    ScaledFamily scaled_family;
    if (options->family == FAMILY_AUTO) {
        scaled_family = plain ? plain_family(FAMILY_NORMAL) : best_family(history, options);
    } else if (options->family == FAMILY_BOUNDED) {
        Limits limits = limits_of(observations_in(history));
        scaled_family = bounded_family(&limits, options);
        /* Only the limits that were given are a promise. */
        if (isfinite(options->lower) && isfinite(options->upper))
            check_rewards(scaled_family, observations_in(history));
    } else {
        scaled_family = plain_family((FamilyId)options->family);
    }
    scope_close(scope);
    return scaled_family;
}
