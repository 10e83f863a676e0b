#include "estimate/bayes/outliers.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "estimate/bayes/weights.h"

enum {
    MEDIAN_SAMPLE = 1001,
    TAIL_SAMPLE = 20, /* rewards below a gap that show how long the tail is */
    FEWEST_WITNESSES = 5,
    ROWS_A_SLIP = 200,
    IDS_OWN_SHARE = 20 /* an id with one wild pair in this many, and two at least, earned them */
};
/* In a small table, even one reward is a large share, and must stand out this much. */
static const double GAP_IN_A_SMALL_TABLE = 100;
/* A power-law tail leaves a gap that passes for a slip with the chance exp(-this). */
static const double SURPRISE = 8;

typedef struct {
    const Pairs *history;
    Weighting weighting;
    double median;
    Shortlist farthest; /* cells, by their reach */
} Survey;

static double median_mean(const Pairs *history)
{
    uint32_t count = pairs_count(history), size = LESSER(count, (uint32_t)MEDIAN_SAMPLE);
    double *sample = NEW(double, size);
    for (uint64_t i = 0; i < size; i++)
        sample[i] = numbers_at(&history->mean, i * count / size);
    return sample[order_descending(sample, size)[size / 2]];
}

/* How far from the median a pair's rewards lie. */
static inline double reach_of(const Survey *survey, uint32_t cell)
{
    Summary pair = pairs_summary(survey->history, cell);
    return fabs(pair.mean - survey->median) +
           (pair.spread > 0 ? sqrt(pair.spread / pair.weight) : 0);
}

static double reach_at(const Survey *survey, size_t place)
{
    return place < survey->farthest.count
               ? reach_of(survey, (uint32_t)survey->farthest.items[place].index)
               : 0;
}

/* Hill's estimate, from the places below `first`: the expected place * log(gap). */
static double tail_length(const Survey *survey, size_t first)
{
    double sum = 0;
    size_t place = first;
    for (; place < first + TAIL_SAMPLE && reach_at(survey, place + 1) > 0; place++)
        sum += (double)(place + 1 - first) *
               log(reach_at(survey, place) / reach_at(survey, place + 1));
    return sum / fmax((double)(place - first), 1);
}

/* How far the ordinary rewards reach, if those from this place on are they. */
static double ordinary_reach(const Survey *survey, size_t first)
{
    if (first + FEWEST_WITNESSES > survey->farthest.count)
        return INFINITY;
    if (reach_at(survey, first + FEWEST_WITNESSES - 1) > 0)
        return reach_at(survey, first);
    /* Nearly all are the same. Beside zeros, no reward is wild. */
    return survey->median != 0 ? fmax(reach_at(survey, first), fabs(survey->median)) : INFINITY;
}

static uint32_t count_beyond_gap(const Survey *survey, uint32_t most, double least_gap)
{
    for (uint32_t count = most; count > 0; count--) {
        double gap = reach_at(survey, count - 1) / ordinary_reach(survey, count);
        if (gap >= least_gap && log(gap) >= SURPRISE * tail_length(survey, count))
            return count;
    }
    return 0;
}

/* Whether a pair's rewards agree that it is that far out. */
static bool is_borne_out(const Survey *survey, Summary pair)
{
    bool repeated = pair.spread > 0 || (pair.weight >= 3 && survey->weighting.spreads_tell);
    return repeated && sqrt(pair.spread / pair.weight) < fabs(pair.mean - survey->median) / 4;
}

static bool are_isolated(const Survey *survey, const bool *wild)
{
    const Pairs *history = survey->history;
    uint32_t *pairs[SIDES], *wild_pairs[SIDES];
    for (int side = 0; side < SIDES; side++) {
        pairs[side] = NEW_ZEROED(uint32_t, history->ids[side].count);
        wild_pairs[side] = NEW_ZEROED(uint32_t, history->ids[side].count);
    }
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        if (wild[cell.number] && is_borne_out(survey, pairs_summary(history, cell.number)))
            return false;
        for (int side = 0; side < SIDES; side++) {
            uint32_t id = side == WORKERS ? cell.row : cell.column;
            pairs[side][id]++;
            wild_pairs[side][id] += wild[cell.number];
        }
    }
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < history->ids[side].count; i++) {
            /* Two slips in one id can be chance, unless it has hardly any other pair. */
            uint32_t count = wild_pairs[side][i];
            if (count >= 2 && pairs[side][i] <= (count == 2 ? 4 : count * IDS_OWN_SHARE))
                return false;
            check_cancel_at(i);
        }
    return true;
}

/*
 * One wild reward x among n - 1 with the mean m leaves the spread (x - m)^2 (n - 1) / n, nearly.
 * Returns those others, or no weight if that does not explain the pair.
 */
static Summary without_slip(const Survey *survey, Summary pair, double ordinary, double *slip)
{
    double others = pair.weight - 1;
    *slip = pair.mean;
    if (others < 1 || pair.spread == 0)
        return (Summary){0, 0, 0};
    double step = copysign(sqrt(pair.spread / pair.weight / others), pair.mean - survey->median);
    if (fabs(pair.mean - step - survey->median) > ordinary)
        return (Summary){0, 0, 0};
    *slip = pair.mean + step * others;
    return (Summary){pair.mean - step, others, 0};
}

typedef struct {
    double lowest, highest, spread, repeats;
    bool whole;
} Ordinary;

static Ordinary ordinary_pairs(const Survey *survey, const bool *wild)
{
    Ordinary all = {INFINITY, -INFINITY, 0, 0, true};
    for (Cell cell = {0}; next_cell(&survey->history->pattern, &cell);) {
        Summary pair = pairs_summary(survey->history, cell.number);
        if (!wild[cell.number])
            all = (Ordinary){LESSER(all.lowest, pair.mean), GREATER(all.highest, pair.mean),
                             all.spread + pair.spread, all.repeats + GREATER(pair.weight - 1, 0),
                             all.whole && has_whole_total(pair)};
    }
    return all;
}

/* What is left of a pair is only estimated, and must not decide the family. */
static Summary like_the_rest(Summary pair, const Ordinary *rest)
{
    pair.mean = clamp(pair.mean, rest->lowest, rest->highest);
    if (rest->whole)
        pair.mean = round(pair.mean * pair.weight) / pair.weight;
    pair.spread = rest->repeats > 0 ? rest->spread / rest->repeats * (pair.weight - 1) : 0;
    if (rest->lowest >= 0 && rest->highest <= 1)
        pair.spread = fmin(pair.spread, pair.weight * pair.mean * (1 - pair.mean));
    return pair.mean == 0 && rest->lowest == 0 ? (Summary){0, pair.weight, 0} : pair;
}

static void set_aside(const Survey *survey, const bool *wild, Outliers *outliers)
{
    const Pairs *history = survey->history;
    double ordinary = ordinary_reach(survey, outliers->count);
    Ordinary others = ordinary_pairs(survey, wild);
    PairsAssembly rest = pairs_begin(history->ids, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double slip = 0;
        if (wild[cell.number])
            pair = without_slip(survey, pair, ordinary, &slip);
        if (wild[cell.number] && pair.weight > 0)
            pair = like_the_rest(pair, &others);
        if (cell.number == survey->farthest.items[0].index)
            *outliers = (Outliers){NULL, outliers->count, {cell.row, cell.column}, slip};
        if (pair.weight > 0)
            pairs_append(&rest, cell.row, cell.column, pair);
    }
    outliers->rest = pairs_finish(&rest);
}

Outliers find_outliers(const Pairs *history, double least_gap)
{
    uint32_t count = pairs_count(history);
    Survey survey = {history, weighting_of(history), median_mean(history), {0}};
    double rows = count * (survey.weighting.spreads_tell ? survey.weighting.mean : 1);
    /* The larger the table, the smaller the share that can still be called a few. */
    uint32_t most =
        (uint32_t)fmax(fmin(fmin(rows / ROWS_A_SLIP, count / 20.0), 3 + sqrt(count) / 10), 1);
    survey.farthest = shortlist_new(most + TAIL_SAMPLE + 1);
    shortlist_restart(&survey.farthest, most + TAIL_SAMPLE + 1);
    for (uint32_t cell = 0; cell < count; cell++) {
        shortlist_offer(&survey.farthest, descending_key(reach_of(&survey, cell)), cell);
        check_cancel_at(cell);
    }
    shortlist_sort(&survey.farthest);

    Outliers outliers = {
        .count = count_beyond_gap(
            &survey, most, rows < ROWS_A_SLIP ? fmax(least_gap, GAP_IN_A_SMALL_TABLE) : least_gap)};
    if (outliers.count == 0)
        return (Outliers){.rest = history};
    bool *wild = NEW_ZEROED(bool, count);
    for (uint32_t place = 0; place < outliers.count; place++)
        wild[survey.farthest.items[place].index] = true;
    if (!are_isolated(&survey, wild))
        return (Outliers){.rest = history};
    set_aside(&survey, wild, &outliers);
    return outliers;
}

void warn_of_outliers(const Outliers *outliers, const char *hint)
{
    const Ids *ids = outliers->rest->ids;
    if (outliers->count > 0)
        warn(hint, "set aside %u wild %s %.6g for worker \"%s\" and job \"%s\"", outliers->count,
             outliers->count == 1 ? "reward:" : "rewards, such as", outliers->reward,
             id_label(ids_at(&ids[WORKERS], outliers->id[WORKERS])),
             id_label(ids_at(&ids[JOBS], outliers->id[JOBS])));
}
