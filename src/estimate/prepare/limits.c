#include "estimate/prepare/limits.h"

#include "base/sort.h"
#include "estimate/weights.h"

/* Two values among fewer rows may be chance. */
enum { FEWEST_OUTCOMES = 20 };
/* So many rows that agree are no stray. */
enum { WITNESSES = 5 };

/* The pairs at one end, the farthest first. `sign` is 1 for the high end. */
typedef struct {
    Summary *pairs;
    uint32_t count;
    double sign;
} End;

static End end_of(const Pairs *history, double sign)
{
    uint32_t wanted = few_of(history) + 1;
    Shortlist list = shortlist_new(wanted);
    shortlist_restart(&list, wanted);
    for (uint32_t cell = 0; cell < pairs_count(history); cell++) {
        shortlist_offer(&list, descending_key(sign * numbers_at(&history->mean, cell)), cell);
        check_cancel_at(cell);
    }
    shortlist_sort(&list);
    End end = {NEW(Summary, list.count), (uint32_t)list.count, sign};
    for (uint32_t i = 0; i < end.count; i++)
        end.pairs[i] = pairs_summary(history, (uint32_t)list.items[i].index);
    return end;
}

static double sd_within(Summary pair)
{
    return sqrt(pair.spread / pair.weight);
}

/* A stray lies beyond a gap, or owes its place to one far row among its others. */
static double limit_at(End end, double median)
{
    Summary inner = end.pairs[end.count - 1];
    uint32_t at = end.count - 1;
    for (; at > 0; at--) {
        double gap = end.sign * (end.pairs[at - 1].mean - end.pairs[at].mean);
        if (gap > end.sign * (inner.mean - median) / 4 + sd_within(inner) ||
            sd_within(end.pairs[at - 1]) >
                end.sign * (inner.mean - median) / 2 + 2 * sd_within(inner))
            break;
    }
    for (uint32_t farther = 0; farther < at; farther++)
        if (rows_of(end.pairs[farther]) >= WITNESSES &&
            sd_within(end.pairs[farther]) < fabs(end.pairs[farther].mean - median))
            at = farther;
    return end.pairs[at].mean + end.sign * sd_within(end.pairs[at]) / 2;
}

/* Rounding must not keep 0 and 1 from being just those. */
static double tidied(double value, double size)
{
    double step = pow(10, floor(log10(size)) - 8);
    return step < 1 ? rint(value * rint(1 / step)) / rint(1 / step) + 0.0
                    : rint(value / step) * step;
}

/* Rows of two values have the variance (mean - low) (high - mean), which two pairs solve for. */
static bool find_two_values(const Pairs *history, Summary lower, Summary upper, Limits *limits)
{
    double gap = upper.mean - lower.mean;
    if (!(gap > 1e-290))
        return false;
    double below = pow(sd_within(lower) / gap, 2), sum = 1 + pow(sd_within(upper) / gap, 2) - below,
           width = sqrt(sum * sum + 4 * below);
    double low = lower.spread == 0 ? lower.mean : tidied(lower.mean + gap * (sum - width) / 2, gap),
           high =
               upper.spread == 0 ? upper.mean : tidied(lower.mean + gap * (sum + width) / 2, gap);
    double rows = 0, strays = 0, witnesses = 0, span = high - low;
    for (Cell cell = {0}; strays <= few_of(history) && next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double share = (pair.mean - low) / span;
        strays += !(fabs(pow(sd_within(pair) / span, 2) - share * (1 - share)) < 1e-6);
        rows += rows_of(pair);
        witnesses += pair.mean != lower.mean && pair.mean != upper.mean;
    }
    /* Any two pairs fit, so others must bear them out, unless they are plain. */
    bool plain = lower.spread == 0 && upper.spread == 0;
    if (strays > few_of(history) || strays * FEWEST_OUTCOMES > pairs_count(history) ||
        (!(low == 0 && high == 1) && (plain ? rows : 4 * witnesses) < FEWEST_OUTCOMES))
        return false;
    limits->low = low;
    limits->high = high;
    return true;
}

/* Of the rows, with each pair's mean held within the limits. */
static void add_moments(const Pairs *history, Limits *limits)
{
    double span = fmax(limits->high - limits->low, 1e-300), count = 0, sum = 0, squares = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double share = clamp((pair.mean - limits->low) / span, 0, 1);
        sum += share;
        squares += share * share + (pair.spread > 0 ? fmin(pow(sd_within(pair) / span, 2), 1) : 0);
        count++;
    }
    limits->mean = limits->low + span * (sum / count);
    limits->sd = span * sqrt(fmax(squares / count - pow(sum / count, 2), 0));
}

Limits limits_of(const Pairs *history)
{
    End low = end_of(history, -1), high = end_of(history, 1);
    double median = median_of(&history->mean, pairs_count(history));
    /* In a small table no reward is a stray. */
    uint32_t last = pairs_count(history) < FEWEST_OUTCOMES ? 0 : low.count - 1;
    low.count = high.count = last + 1;
    Limits limits = {.low = limit_at(low, median),
                     .high = limit_at(high, median),
                     .crosses = {low.pairs[last].mean<0, high.pairs[last].mean> 0},
                     .graded = low.pairs[0].mean == low.pairs[last].mean ||
                               high.pairs[0].mean == high.pairs[last].mean,
                     .shares = low.pairs[last].mean >= 0 && high.pairs[last].mean <= 1};
    for (int trimmed = 0; trimmed < 4 && !limits.two_valued; trimmed++)
        limits.two_valued = find_two_values(history, low.pairs[trimmed & 1 ? last : 0],
                                            high.pairs[trimmed & 2 ? last : 0], &limits);
    add_moments(history, &limits);
    return limits;
}
