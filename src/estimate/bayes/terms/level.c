#include "estimate/bayes/terms/level.h"

#include "base/normal_system.h"

enum { SYSTEM_LENGTH = REGRESSORS * (REGRESSORS + 3) / 2 };
/* Luck has Gaussian tails at first, so that a lasting step goes to the trend. */
enum { TAME_DRAWS = 8 };
static const double FIRST_TREND = 0.01, FIRST_LUCK = 0.1, LEAST_LEVEL_VARIANCE = 1e-7,
                    MOST_VARIANCE = 100;
/* Leaves the earliest level free. */
static const double FLAT_VARIANCE = 100;
static const double DAYS_FOR_YEAR = 730, ROWS_FOR_LUCK = 2;

static void set_regressors(Level *level, double rows)
{
    const Days *days = &level->days;
    for (uint32_t day = 0; day < days->count; day++) {
        double *values = level->regressors[day];
        if (days->dates)
            cycles_at(days->dates[day], values);
        /* The slowest few of a long tail hold much of its mean. */
        values[CYCLES] = days->censored[day];
        values[CYCLES + 1] = sqrt(days->censored[day]);
        for (int at = 0; at < WEEKDAYS; at++)
            level->usual[at] += values[at] * days->rows[day] / rows;
    }
    memcpy(level->usual + WEEKDAYS, level->regressors[0] + WEEKDAYS, YEAR_WAVES * sizeof(double));
}

Level *level_new(const Pairs *history, const Timeline *timeline, Likelihood *likelihood)
{
    if (!timeline || timeline_span(timeline) == 0)
        return NULL;
    Days days = days_of(history, timeline);
    if (days.count == 1)
        return NULL;
    size_t room = days.count;
    double rows = timeline->count;
    Level level = {.days = days,
                   .regressors = allocate_zeroed(room, sizeof *level.regressors),
                   .trend = NEW_ZEROED(double, room),
                   .values = NEW_ZEROED(double, room),
                   .wild = NEW_ZEROED(bool, room),
                   .has_luck = rows >= ROWS_FOR_LUCK * days.count,
                   .has_year = days.dates && timeline_span(timeline) >= DAYS_FOR_YEAR,
                   .of_week = CYCLE_VARIANCES[0],
                   .of_year = CYCLE_VARIANCES[0],
                   .variance = FIRST_TREND};
    level.luck_variance = level.has_luck ? FIRST_LUCK : 0;
    set_regressors(&level, rows);
    float *tempering = days.censored[0] > 0 ? NEW(float, timeline->count) : NULL;
    for (uint32_t i = 0; tempering && i < timeline->count; i++) {
        tempering[i] = (float)pow(1 - days.censored[days.day_of[i]], PENDING_POWER);
        check_cancel_at(i);
    }
    likelihood->tempering = tempering;
    return CLONE(Level, &level, 1);
}

typedef struct {
    double target, precision; /* what its rows say of its value */
    double explained; /* by the regressors; once its luck is drawn, how far all else has moved */
    double mean, variance; /* of the trend, given it and the days before */
} Day;

/* Of the day's value around the trend and the regressors. */
static double own_variance_of(const Level *level, uint32_t day)
{
    return level->luck_variance + level->wild[day] * WILD_VARIANCE +
           PENDING_VARIANCE * level->days.censored[day] * level->days.censored[day];
}

static double trend_step(const Level *level, uint32_t day)
{
    return day + 1 < level->days.count
               ? level->variance * (level->days.times[day] - level->days.times[day + 1])
               : FLAT_VARIANCE;
}

/*
 * Kalman's filter, from the earliest day, with the luck integrated out. Returns the log likelihood.
 * With a system, it filters the regressors too, and adds their equations (de Jong 1991).
 */
static double filter(const Level *level, Day *days, double *system)
{
    double mean = 0, variance = 0, evidence = 0, means[REGRESSORS] = {0}, along[REGRESSORS];
    for (uint32_t at = level->days.count; at-- > 0;) {
        double noise = 1 / days[at].precision + own_variance_of(level, at),
               whole = (variance += trend_step(level, at)) + noise, gain = variance / whole,
               surprise = days[at].target - (system ? 0 : days[at].explained) - mean;
        evidence -= (log(whole) + surprise * surprise / whole) / 2;
        days[at].variance = variance = gain * noise;
        days[at].mean = mean += gain * surprise;
        for (int k = 0; system && k < REGRESSORS; k++)
            means[k] += gain * (along[k] = level->regressors[at][k] - means[k]);
        if (system)
            system_add(system, REGRESSORS, along, surprise, 1 / whole);
    }
    return evidence;
}

/* A step of Metropolis on its logarithm. */
static void learn_variance(Level *level, double *variance, Day *days, double *evidence,
                           Random *random)
{
    double before = *variance;
    *variance *= exp(random_normal(random) * (random_bits(random) % 2 ? 2 : 0.5));
    double found = *variance > LEAST_LEVEL_VARIANCE && *variance < MOST_VARIANCE
                       ? filter(level, days, NULL)
                       : -INFINITY;
    if (log(random_uniform(random)) <
        found - *evidence - STILLNESS_OF_LEVEL * log(*variance / before))
        *evidence = found;
    else
        *variance = before;
}

/* Returns the log likelihood, with the coefficients integrated out. */
static double factorise_posterior(const Level *level, const double *system, double *posterior)
{
    double evidence = 0;
    memcpy(posterior, system, SYSTEM_LENGTH * sizeof(double));
    for (size_t k = 0; k < REGRESSORS; k++) {
        double variance = k < WEEKDAYS ? level->of_week
                          : k < CYCLES ? level->of_year
                                       : PENDING_VARIANCE;
        posterior[packed_index(k, k)] += 1 / variance;
        evidence -= log(variance) / 2;
    }
    system_factorise(posterior, REGRESSORS, 0);
    for (size_t k = 0; k < REGRESSORS; k++)
        evidence += pow(posterior[packed_index(REGRESSORS, k)], 2) / 2 -
                    log(posterior[packed_index(k, k)] + 1e-300);
    return evidence;
}

/* By the Gumbel-max trick. */
static void draw_cycle_variance(Level *level, double *variance, const double *system,
                                Random *random)
{
    double posterior[SYSTEM_LENGTH], best = -INFINITY, chosen = *variance;
    size_t choices = LENGTH_OF(CYCLE_VARIANCES);
    for (size_t at = 0; at < choices; at++) {
        *variance = CYCLE_VARIANCES[at];
        double key = factorise_posterior(level, system, posterior) +
                     (at == 0 ? log((double)choices - 1) : 0) - log(-log(random_uniform(random)));
        chosen = key > best ? *variance : chosen;
        best = fmax(best, key);
    }
    *variance = chosen;
}

static double explained_by(const Level *level, const double *regressors)
{
    double sum = 0;
    for (int k = 0; k < REGRESSORS; k++)
        sum += level->coefficients[k] * regressors[k];
    return sum;
}

static void draw_coefficients(Level *level, Day *days, Random *random)
{
    double system[SYSTEM_LENGTH] = {0}, posterior[SYSTEM_LENGTH];
    if (!level->days.dates && level->days.censored[0] == 0)
        return;
    filter(level, days, system);
    if (level->days.dates)
        draw_cycle_variance(level, &level->of_week, system, random);
    if (level->has_year)
        draw_cycle_variance(level, &level->of_year, system, random);
    factorise_posterior(level, system, posterior);
    system_solve(posterior, REGRESSORS, random, level->coefficients);
    for (uint32_t at = 0; at < level->days.count; at++)
        days[at].explained = explained_by(level, level->regressors[at]);
}

/* Backward sampling (Carter and Kohn 1994). */
static void draw_trend(Level *level, Day *days, Random *random)
{
    filter(level, days, NULL);
    level->uncertainty = days[0].variance;
    double later = 0;
    for (uint32_t at = 0; at < level->days.count; at++) {
        double variance = days[at].variance,
               follows = at > 0 ? variance / (variance + trend_step(level, at - 1)) : 0;
        level->trend[at] = later = clamp(days[at].mean + follows * (later - days[at].mean) +
                                             sqrt(variance * (1 - follows)) * random_normal(random),
                                         -1e3, 1e3);
    }
}

static void draw_wild_days(Level *level, const Day *days, Random *random)
{
    double wild = 0;
    for (uint32_t at = 0; at < level->days.count; at++)
        wild += level->wild[at];
    double odds = random_gamma(random, WILD_DAYS + wild) /
                  random_gamma(random, TAME_DAYS + level->days.count - wild);
    for (uint32_t at = 0; at < level->days.count; at++) {
        level->wild[at] = false;
        double tame = 1 / days[at].precision + own_variance_of(level, at),
               wide = tame + WILD_VARIANCE,
               square = pow(days[at].target - days[at].explained - level->trend[at], 2);
        level->wild[at] =
            random_uniform(random) * (1 + odds * sqrt(tame / wide) *
                                              exp(fmin(square * (1 / tame - 1 / wide) / 2, 100))) >
            1;
    }
}

static double draw_around(Day day, double centre, double variance, Random *random)
{
    double left = variance / (1 + variance * day.precision);
    return clamp(left * day.precision * (day.target - centre) + sqrt(left) * random_normal(random),
                 -1e3, 1e3);
}

/* Makes each day's target its new value. Returns the mean luck of a row, which lasts: bad days will
 * come again. */
static double draw_luck(Level *level, Day *days, Random *random)
{
    double all = 1e-300, sum = 0, squares = 0;
    for (uint32_t at = 0; at < level->days.count; at++) {
        double centre = level->trend[at] + days[at].explained,
               luck = draw_around(days[at], centre, own_variance_of(level, at), random),
               weight = level->days.rows[at] * pow(1 - level->days.censored[at], 4 * PENDING_POWER);
        days[at].target = centre + luck;
        days[at].explained = centre - level->values[at];
        all += weight;
        sum += weight * luck;
        squares += weight * luck * luck;
    }
    double mean = sum / all;
    level->luck_spread = fmax(squares / all - mean * mean, 0);
    return mean;
}

/* The same under exp, by Duan's smearing (1983): the rewards, over what they would be without luck.
 * That asks nothing of the luck's shape, which is lopsided for durations. */
static double smeared_luck(const Level *level, const Day *days, const Groups *workers_days,
                           const Likelihood *likelihood)
{
    double rewards = 1, expected = 1;
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        uint32_t day = level->days.day_of[i];
        double weight = likelihood->rewards.weight[i] *
                        (likelihood->tempering ? likelihood->tempering[i] : 1),
               score = likelihood->standard.offset + likelihood->scores[i] + days[day].explained -
                       (workers_days ? workers_days->effects[workers_days->group_of[i]] : 0);
        rewards += weight * likelihood->rewards.reward[i];
        expected += weight * expf((float)fmin(score, 25));
        check_cancel_at(i);
    }
    return log(clamp(rewards / expected, 0.01, 100));
}

double draw_level(Level *level, const Groups *workers_days, Likelihood *likelihood, float *offsets,
                  Random *random)
{
    uint32_t count = level->days.count;
    const uint16_t *day_of = level->days.day_of;
    Day *days = NEW_ZEROED(Day, count);
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        days[day_of[i]].target +=
            likelihood->precisions[i] * (likelihood->targets[i] - likelihood->scores[i]);
        days[day_of[i]].precision += likelihood->precisions[i];
        check_cancel_at(i);
    }
    for (uint32_t at = 0; at < count; at++) {
        days[at].precision += 1e-30;
        days[at].target = days[at].target / days[at].precision + level->values[at];
    }
    draw_coefficients(level, days, random);
    double evidence = filter(level, days, NULL);
    for (int step = 0; step < 2; step++) {
        learn_variance(level, &level->variance, days, &evidence, random);
        if (level->has_luck)
            learn_variance(level, &level->luck_variance, days, &evidence, random);
    }
    draw_trend(level, days, random);
    if (level->has_luck && ++level->draws > TAME_DRAWS)
        draw_wild_days(level, days, random);
    double latest = level->trend[0], luck = draw_luck(level, days, random);
    if (likelihood->family->link == LINK_LOG && level->has_luck)
        luck = smeared_luck(level, days, workers_days, likelihood);
    double usual = latest + explained_by(level, level->usual) + luck;
    for (uint32_t at = 0; at < count; at++) {
        level->trend[at] -= latest;
        days[at].mean = (float)(days[at].target - usual - level->values[at]);
        level->values[at] += days[at].mean;
    }
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        offsets[i] += (float)days[day_of[i]].mean;
        likelihood->scores[i] += (float)(days[day_of[i]].mean + usual);
        check_cancel_at(i);
    }
    release(days);
    return usual;
}
