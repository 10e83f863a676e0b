#include "data/past.h"

#include <float.h>

#include "base/memory.h"
#include "data/limits.h"

static const double DAYS_A_YEAR = 365.2425;
/* In the count of time bins. */
#define HAS_CALENDAR ((uint64_t)1 << 32)

double level_at(const Past *past, double time)
{
    uint32_t at = 0;
    for (uint32_t left = past->bins; left > 1; left -= left / 2)
        at += past->times[at + left / 2 - 1] + past->times[at + left / 2] > 2 * time ? left / 2 : 0;
    return past->bins > 0 ? past->levels[at] : 0;
}

void cycles_at(double day, double values[CYCLES])
{
    double weekday = day - WEEKDAYS * floor(day / WEEKDAYS), angle = 2 * M_PI * day / DAYS_A_YEAR;
    for (int at = 0; at < WEEKDAYS; at++)
        values[at] = at == weekday;
    memcpy(values + WEEKDAYS, (double[]){sin(angle), cos(angle), sin(2 * angle), cos(2 * angle)},
           YEAR_WAVES * sizeof(double));
}

TimeEffect effect_of_time(const Past *past, double time)
{
    const Calendar *calendar = past->calendar;
    double earliest = past->bins > 0 ? past->times[past->bins - 1] : past->as_of,
           distance = fmax(fmax(time - past->as_of, earliest - time), 0), values[CYCLES];
    TimeEffect effect = {level_at(past, time),
                         calendar->trend_rate * distance +
                             staleness_at(past, past->as_of - fabs(time - past->as_of))};
    if (past->clock != CLOCK_NUMBER) {
        cycles_at(floor(time - calendar->day_start), values);
        effect.shift -= calendar->usual;
        for (int at = 0; at < CYCLES; at++) {
            effect.shift += values[at] * calendar->cycles[at];
            effect.variance += at < WEEKDAYS ? values[at] * calendar->variances[at] : 0;
        }
    }
    effect.variance = fmin(effect.variance, MAX_EFFECT * MAX_EFFECT / 16);
    effect.shift = clamp(effect.shift + calendar->deviate * sqrt(effect.variance), -MAX_EFFECT / 4,
                         MAX_EFFECT / 4);
    return effect;
}

void past_write(Writer *writer, const Past *past)
{
    write_word(writer, past->clock);
    write_word(writer, past->bins | (past->calendar ? HAS_CALENDAR : 0));
    write_array(writer, (double[]){past->as_of, past->half_life, past->drifting_variance}, 3,
                sizeof(double));
    write_array(writer, past->times, past->bins, sizeof(double));
    write_array(writer, past->levels, past->bins, sizeof(double));
    if (past->calendar)
        write_array(writer, past->calendar, sizeof(Calendar) / sizeof(double), sizeof(double));
    writer->past_base |= past->calendar != NULL;
}

static const Calendar *read_calendar(Reader *reader)
{
    const Calendar *calendar = (const Calendar *)read_doubles(
        reader, sizeof(Calendar) / sizeof(double), MAX_EFFECT * MAX_EFFECT, "calendar");
    bool sound = calendar->day_start >= 0 && calendar->day_start <= 1 &&
                 calendar->trend_rate >= 0 && calendar->luck_variance >= 0 &&
                 fabs(calendar->deviate) <= 1e6;
    for (int at = 0; at < WEEKDAYS; at++)
        sound &= calendar->variances[at] >= 0;
    if (!sound)
        reader_reject(reader, "calendar");
    return calendar;
}

Past past_read(Reader *reader)
{
    Past past = {.clock = (Clock)read_word(reader, CLOCK_COUNT - 1, "kind of time")};
    uint64_t word = read_word(reader, UINT64_MAX, "count of times");
    if ((reader->version > BASE_FORMAT ? word & ~HAS_CALENDAR : word) > MOST_TIME_BINS)
        reader_reject(reader, "count of times");
    past.bins = (uint32_t)word;
    past.as_of = past.clock > CLOCK_NUMBER ? read_double(reader, FIRST_DAY, LAST_DAY, "time")
                                           : read_double(reader, -MAX_REWARD, MAX_REWARD, "time");
    past.half_life = read_double(reader, -1, DBL_MAX, "half-life");
    past.drifting_variance = read_double(reader, 0, MAX_EFFECT * MAX_EFFECT, "variance");
    past.times = read_doubles(reader, past.bins, 2 * MAX_REWARD, "time");
    past.levels = read_doubles(reader, past.bins, MAX_EFFECT, "level");
    past.calendar = word & HAS_CALENDAR ? read_calendar(reader) : NULL;
    return past;
}
