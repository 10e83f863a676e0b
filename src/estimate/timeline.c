#include "estimate/timeline.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "data/log_builder.h"
#include "estimate/weights.h"

enum { HOURS = 24, NIGHT_HOURS = 6 };
static const double STEPS = 1 << 20, DAYS_A_YEAR = 365.2425;
/* In days, and for numbers in spans of the log: a gap that no pause explains, whatever lies past
 * it. */
static const double LONGEST_PAUSE = 20 * DAYS_A_YEAR, LONGEST_PAUSE_OF_NUMBERS = 1000;

/* The distinct times, the latest first, and how many rows come before each. */
typedef struct {
    double *times;
    uint32_t *before, count;
} Instants;

static Instants instants_of(const double *times, const uint32_t *order, uint32_t rows)
{
    Instants instants = {NEW(double, rows), NEW(uint32_t, (size_t)rows + 1), 0};
    for (uint32_t at = 0; at < rows; at++) {
        if (at == 0 || times[order[at]] != times[order[at - 1]]) {
            instants.before[instants.count] = at;
            instants.times[instants.count++] = times[order[at]];
        }
        check_cancel_at(at);
    }
    instants.before[instants.count] = rows;
    return instants;
}

/*
 * The log proper is the run of the most distinct times that has no such gap, since a placeholder is
 * one time however many rows have it. A shorter gap also cuts off a few rows at either end, if it
 * is longer than the rest of the log.
 */
static void set_ends(Timeline *timeline, Instants all, Clock clock, uint32_t few)
{
    const double *times = all.times;
    uint32_t first = 0, last = 0;
    double half = times[all.count / 4] - times[all.count - 1 - all.count / 4],
           pause = clock == CLOCK_NUMBER ? LONGEST_PAUSE_OF_NUMBERS * half
                                         : fmax(LONGEST_PAUSE, all.count > 4 ? 2 * half : 0);
    for (uint32_t opened = 0, at = 0; at < all.count; at++) {
        opened = at > 0 && times[at - 1] - times[at] > pause ? at : opened;
        if (at - opened > last - first ||
            (at - opened == last - first && fabs(times[at]) < fabs(times[last]))) {
            first = opened;
            last = at;
        }
    }
    uint32_t inner_first = first, inner_last = last;
    while (inner_first < last && all.before[inner_first + 1] - all.before[first] <= few)
        inner_first++;
    while (inner_last > inner_first && all.before[last + 1] - all.before[inner_last] <= few)
        inner_last--;
    double core = times[inner_first] - times[inner_last];
    while (inner_first > first &&
           (core == 0 || times[inner_first - 1] - times[inner_first] <= core))
        inner_first--;
    while (inner_last < last && (core == 0 || times[inner_last] - times[inner_last + 1] <= core))
        inner_last++;
    timeline->latest = times[inner_first];
    timeline->earliest = times[inner_last];
    timeline->strays = timeline->count - (all.before[inner_last + 1] - all.before[inner_first]);
    timeline->stray_time = times[inner_first > 0 ? 0 : all.count - 1];
}

/* Times in UTC do not say where they were kept, so a day begins amid its quietest hours. */
static double quietest_time(const double *times, uint32_t count)
{
    double rows[HOURS] = {0}, fewest = INFINITY;
    int best = 0;
    for (uint32_t i = 0; i < count; i++)
        rows[(int)((times[i] - floor(times[i])) * HOURS) % HOURS]++;
    for (int start = 0; start < HOURS; start++) {
        double sum = 0;
        for (int hour = -NIGHT_HOURS / 2; hour < NIGHT_HOURS / 2; hour++)
            sum += rows[(start + hour + HOURS) % HOURS];
        /* Midnight stays unless another is clearly quieter. */
        best = sum < fewest ? start : best;
        fewest = fmin(fewest, start == 0 ? sum / 2 : sum);
    }
    return rows[0] == count ? 0 : (double)best / HOURS;
}

static inline bool is_dated(const Timeline *timeline, double time)
{
    return time >= timeline->earliest && time <= timeline->latest;
}

const Timeline *timeline_of(const Pairs *history)
{
    if (!has_times(history))
        return NULL;
    const Log *log = history->log;
    uint32_t count = pairs_count(&log->rows);
    Timeline timeline = {.count = count, .times = NEW(float, count)};
    double *times = NEW(double, count);
    numbers_read_out(&log->times, 0, count, times);
    timeline.order = order_descending(times, count);
    Scope scope = scope_open();
    set_ends(&timeline, instants_of(times, timeline.order, count), log->clock,
             LESSER(few_of(&log->rows), count / 20));
    scope_close(scope);
    timeline.day_start = log->clock == CLOCK_UNIVERSAL ? quietest_time(times, count) : 0;
    double span = timeline_span(&timeline);
    for (uint32_t i = 0; i < count; i++) {
        times[i] = is_dated(&timeline, times[i]) ? times[i] : -INFINITY;
        timeline.times[i] =
            span > 0 ? (float)(rint(fmax((times[i] - timeline.earliest) / span, 0) * STEPS) / STEPS)
                     : 1;
        check_cancel_at(i);
    }
    if (timeline.strays > 0)
        timeline.order = order_descending(times, count);
    release(times);
    return CLONE(Timeline, &timeline, 1);
}

const Pairs *without_undated(const Pairs *history, bool quiet)
{
    Scope scope = scope_open();
    const Timeline *timeline = timeline_of(history);
    scope_leave(scope);
    if (timeline && timeline->strays > 0) {
        bool numbers = history->log->clock == CLOCK_NUMBER, *kept = NEW(bool, timeline->count);
        if (!quiet)
            warn("Such a row is set aside. Correct its time.",
                 "%u %s far from all the others in time, such as %s %.15g", timeline->strays,
                 timeline->strays == 1 ? "row is" : "rows are", numbers ? "at" : "in the year",
                 numbers ? timeline->stray_time
                         : floor(2000 + (timeline->stray_time + 0.75) / DAYS_A_YEAR));
        for (uint32_t i = 0; i < timeline->count; i++)
            kept[i] = is_dated(timeline, numbers_at(&history->log->times, i));
        Pairs *rest = CLONE(Pairs, history_picked(history, kept, true), 1);
        rest->pending = history->pending;
        history = rest;
    }
    scope_close(scope);
    return history;
}
