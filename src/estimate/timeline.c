#include "estimate/timeline.h"

#include "base/sort.h"
#include "estimate/weights.h"

static const double STEPS = 1 << 20, DAYS_A_YEAR = 365.2425;

/* Of the few rows at one end: how many lie past a gap that is longer than the rest of the log. */
static uint32_t strays_at(const double *times, const uint32_t *end, ptrdiff_t step, uint32_t few,
                          double span)
{
    uint32_t strays = span > 0 ? few : 0;
    while (strays > 0 && fabs(times[end[(strays - 1) * step]] - times[end[strays * step]]) <= span)
        strays--;
    return strays;
}

const Timeline *timeline_of(const Pairs *history)
{
    if (!has_times(history))
        return NULL;
    uint32_t count = pairs_count(&history->log->rows),
             few = LESSER(few_of(&history->log->rows), count / 20);
    double *times = NEW(double, count);
    numbers_read_out(&history->log->times, 0, count, times);
    uint32_t *order = order_descending(times, count);
    double core = times[order[few]] - times[order[count - 1 - few]];
    uint32_t late = strays_at(times, order, 1, few, core),
             early = strays_at(times, order + count - 1, -1, few, core);
    Timeline timeline = {count,
                         times[order[count - 1 - early]],
                         times[order[late]],
                         NEW(float, count),
                         order,
                         late + early,
                         times[order[late > 0 ? 0 : count - 1]]};
    double span = timeline_span(&timeline);
    for (uint32_t i = 0; i < count; i++) {
        timeline.times[i] =
            span > 0
                ? (float)(rint(clamp((times[i] - timeline.earliest) / span, 0, 1) * STEPS) / STEPS)
                : 1;
        check_cancel_at(i);
    }
    release(times);
    return CLONE(Timeline, &timeline, 1);
}

void warn_of_stray_times(const Pairs *history)
{
    Scope scope = scope_open();
    const Timeline *timeline = timeline_of(history);
    Clock clock = timeline ? history->log->clock : CLOCK_NONE;
    if (timeline && timeline->strays > 0)
        warn("Such a row counts as if it were at the nearer end of the others. Correct its time.",
             "%u %s far from all the others in time, such as %s %.15g", timeline->strays,
             timeline->strays == 1 ? "row is" : "rows are",
             clock == CLOCK_NUMBER ? "at" : "in the year",
             clock == CLOCK_NUMBER ? timeline->stray_time
                                   : floor(2000 + (timeline->stray_time + 0.75) / DAYS_A_YEAR));
    scope_close(scope);
}
