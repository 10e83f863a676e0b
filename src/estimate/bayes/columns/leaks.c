#include "estimate/bayes/columns/leaks.h"

#include "base/memory.h"
#include "base/sort.h"

enum { SAMPLED_UNITS = 20000, FEWEST_REPEATS = 20 };
/* Of the variance of the rewards' ranks. */
static const double LEAST_LEFT = 0.02;

/* Ties share the mean of their places; the ranks have the mean 0. */
static double *ranks_of(const double *values, uint32_t count)
{
    const uint32_t *order = order_descending(values, count);
    double *ranks = NEW(double, count);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && values[order[end]] == values[order[first]])
            end++;
        for (uint32_t at = first; at < end; at++)
            ranks[order[at]] = ((double)first + end - count) / 2;
    }
    return ranks;
}

/* Within the column's codes. A number's neighbouring codes are joined until each has a few units.
 */
static double variance_left(const Features *features, uint32_t column, const double *ranks,
                            uint32_t count)
{
    double units[CODES] = {0}, sums[CODES] = {0}, left = 0, freedom = count;
    uint32_t joined = features->encoding.columns[column].knots
                          ? features->encoding.columns[column].count * 3 / GREATER(count, 1) + 1
                          : 1;
    for (uint64_t i = 0; i < count; i++) {
        uint32_t code = column_codes(features, column)[i * features->units / count];
        code = code == MISSING_CODE ? code : code / joined;
        units[code]++;
        sums[code] += ranks[i];
        left += ranks[i] * ranks[i];
    }
    for (size_t code = 0; code < CODES; code++) {
        left -= sums[code] * sums[code] / fmax(units[code], 1);
        freedom -= units[code] > 0;
    }
    return freedom >= FEWEST_REPEATS ? left / freedom : INFINITY;
}

void warn_of_leak(const Features *features, const float *rewards)
{
    const Encoding *encoding = &features->encoding;
    uint32_t count = LESSER(features->units, (uint32_t)SAMPLED_UNITS), leak = NO_ID;
    Scope scope = scope_open();
    double *sample = NEW(double, count), least = 0;
    for (uint64_t i = 0; i < count; i++)
        sample[i] = rewards[i * features->units / count];
    const double *ranks = ranks_of(sample, count);
    for (uint32_t i = 0; i < count; i++)
        least += LEAST_LEFT * ranks[i] * ranks[i] / count;
    for (uint32_t column = 0; column < encoding->column_count; column++) {
        double left = fmax(variance_left(features, column, ranks, count), 0);
        leak = left < least ? column : leak;
        least = fmin(least, left);
        check_cancel();
    }
    scope_close(scope);
    if (leak != NO_ID)
        warn("A context holds only what is known before the match is made. If this is the outcome, "
             "leave it out.",
             "the context's key \"%s\" gives the reward away",
             id_label(
                 ids_at(&encoding->names, encoding->fields[encoding->columns[leak].field].name)));
}
