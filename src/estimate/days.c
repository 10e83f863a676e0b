#include "estimate/days.h"

#include <math.h>

#include "base/memory.h"

/* Of the rows: the earliest, whose pending share is that of old days. */
static const double OLD_SHARE = 0.25;

static double day_at(const Log *log, const Timeline *timeline, double time)
{
    return log->clock == CLOCK_NUMBER ? time : floor(time - timeline->day_start);
}

/* Isotonic regression, by pooling adjacent violators (Ayer and others 1955). */
static void set_censored(Days *days, const double *pending)
{
    struct {
        double pending, all;
        uint32_t end;
    } *pools = allocate(days->count, sizeof *pools);
    uint32_t count = 0;
    double rows = 0, later = 0, usual = 0;
    for (uint32_t day = 0; day < days->count; day++) {
        pools[count].pending = pending[day];
        pools[count].all = pending[day] + days->rows[day];
        for (; count > 0 && pools[count].pending * pools[count - 1].all >=
                                pools[count - 1].pending * pools[count].all;
             count--) {
            pools[count - 1].pending += pools[count].pending;
            pools[count - 1].all += pools[count].all;
        }
        pools[count++].end = day + 1;
        rows += days->rows[day];
    }
    for (uint32_t day = 0, pool = 0; day < days->count; later += days->rows[day++]) {
        pool += day == pools[pool].end;
        days->censored[day] = pools[pool].pending / pools[pool].all;
        usual = later <= (1 - OLD_SHARE) * rows ? days->censored[day] : usual;
    }
    for (uint32_t day = 0; day < days->count; day++)
        days->censored[day] = fmax(days->censored[day] - usual, 0) / (1 - usual);
}

Days days_of(const Pairs *history, const Timeline *timeline)
{
    const Log *log = history->log;
    uint32_t rows = timeline->count, distinct = 0, most = LESSER(rows, (uint32_t)MOST_DAYS);
    Days days = {0,
                 NEW(uint16_t, timeline->count),
                 NEW_ZEROED(double, most),
                 NEW_ZEROED(double, most),
                 NEW(double, most),
                 NEW_ZEROED(double, most)};
    double *keys = NEW(double, rows), *pending = NEW_ZEROED(double, most);
    for (uint32_t at = 0; at < rows; at++) {
        keys[at] = day_at(log, timeline, numbers_at(&log->times, timeline->order[at]));
        distinct += at == 0 || keys[at] != keys[at - 1];
        check_cancel_at(at);
    }
    uint32_t joined = (distinct + MOST_DAYS - 1) / MOST_DAYS;
    for (uint32_t at = 0, seen = 0; at < timeline->count; at++) {
        uint32_t row = timeline->order[at];
        if (at == 0 || keys[at] != keys[at - 1])
            days.count += seen++ % joined == 0;
        uint32_t day = days.day_of[row] = (uint16_t)(days.count - 1);
        days.dates[day] = keys[at];
        days.times[day] += (timeline->times[row] - days.times[day]) / ++days.rows[day];
        check_cancel_at(at);
    }
    for (uint32_t i = 0; history->pending && i < history->pending->count; i++) {
        double key = day_at(log, timeline, history->pending->times[i]);
        uint32_t day = 0;
        for (uint32_t left = days.count; left > 1; left -= left / 2)
            day += days.dates[day + left / 2 - 1] > key ? left / 2 : 0;
        pending[day] += key <= keys[0] && key >= keys[rows - 1];
        check_cancel_at(i);
    }
    set_censored(&days, pending);
    release(keys);
    days.dates = log->clock != CLOCK_NUMBER && joined == 1 ? days.dates : NULL;
    return days;
}
