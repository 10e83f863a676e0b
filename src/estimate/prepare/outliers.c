#include "estimate/prepare/outliers.h"

#include "base/sort.h"
#include "data/log_builder.h"
#include "estimate/weights.h"

/* TAIL_SAMPLE rewards below a gap show how long the tail is; fewer than WITNESSES show nothing. */
enum { TAIL_SAMPLE = 20, WITNESSES = 5 };
/* Chance leaves such a gap in a power-law tail once in exp(this) tables. */
static const double SURPRISE = 8;
/* Outliers that would share an id less often than this by chance are that id's way. */
static const double COINCIDENCE = 0.1;

typedef struct {
    const Pairs *whole, *history; /* the latter is its observations */
    double median;
    Shortlist farthest; /* cells, by their reach */
} Survey;

/* How far from the median a pair's rewards lie. */
static inline double reach_of(const Survey *survey, Summary pair)
{
    return fabs(pair.mean - survey->median) +
           (pair.spread > 0 ? sqrt(pair.spread / pair.weight) : 0);
}

static double reach_at(const Survey *survey, size_t place)
{
    return place < survey->farthest.count ? score_of_key(survey->farthest.items[place].key) : 0;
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
    if (first + WITNESSES > survey->farthest.count)
        return INFINITY;
    if (reach_at(survey, first + WITNESSES - 1) > 0)
        return reach_at(survey, first);
    /* Nearly all are the same. Beside zeros, no reward is wild. */
    return survey->median != 0 ? fmax(reach_at(survey, first), fabs(survey->median)) : INFINITY;
}

/* What would be left of a pair without one wild row, if the others were alike. */
static Summary without_one(const Survey *survey, Summary pair, double *wild)
{
    double others = rows_of(pair) - 1, weight = pair.weight - pair.row_weight;
    double step =
        others > 0 ? copysign(sqrt(pair.spread / pair.weight / others), pair.mean - survey->median)
                   : 0;
    *wild = pair.mean + step * others;
    return one_row(pair.mean - step, others > 0 ? weight : 0);
}

/* Whether the first `count` are single rows, each with ids of its own but for chance. */
static bool are_scattered(const Survey *survey, uint32_t count, const bool *wild)
{
    const Pairs *history = survey->history;
    double *rows[SIDES], *hits[SIDES], all = 0, reward;
    for (int side = 0; side < SIDES; side++) {
        rows[side] = NEW_ZEROED(double, history->ids[side].count);
        hits[side] = NEW_ZEROED(double, history->ids[side].count);
    }
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (wild[cell.number] && pair.spread > 0 &&
            reach_of(survey, without_one(survey, pair, &reward)) > ordinary_reach(survey, count))
            return false;
        all += rows_of(pair);
        for (int side = 0; side < SIDES; side++) {
            rows[side][side == WORKERS ? cell.row : cell.column] += rows_of(pair);
            hits[side][side == WORKERS ? cell.row : cell.column] += wild[cell.number];
        }
    }
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < history->ids[side].count; i++) {
            double hit = hits[side][i];
            if (hit >= 2 && lgamma(count + 1) - lgamma(hit + 1) - lgamma(count - hit + 1) +
                                    (hit - 1) * log(rows[side][i] / all) <
                                log(COINCIDENCE))
                return false;
            check_cancel_at(i);
        }
    return true;
}

static Outliers set_aside(const Survey *survey, uint32_t count, const bool *wild)
{
    const Pairs *history = survey->history;
    Outliers outliers = {.count = count};
    double lowest = INFINITY, highest = -INFINITY, reward = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        if (!wild[cell.number]) {
            lowest = fmin(lowest, numbers_at(&history->mean, cell.number));
            highest = fmax(highest, numbers_at(&history->mean, cell.number));
        }
    bool *kept = NEW(bool, pairs_count(history));
    PairsAssembly rest = pairs_begin(history->ids, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (wild[cell.number]) {
            pair = without_one(survey, pair, &reward);
            pair.mean = clamp(pair.mean, lowest, highest);
        }
        if (cell.number == survey->farthest.items[0].index)
            outliers = (Outliers){NULL, count, {cell.row, cell.column}, reward};
        kept[cell.number] = !wild[cell.number];
        if (pair.weight > 0 && !survey->whole->log)
            pairs_append(&rest, cell.row, cell.column, pair);
    }
    outliers.rest =
        survey->whole->log ? history_picked(survey->whole, kept, true) : pairs_finish(&rest);
    Pairs *with_pending = CLONE(Pairs, outliers.rest, 1);
    with_pending->pending = survey->whole->pending;
    outliers.rest = with_pending;
    return outliers;
}

Outliers find_outliers(const Pairs *whole, double least_gap)
{
    const Pairs *history = observations_in(whole);
    uint32_t pairs = pairs_count(history), count = LESSER(few_of(history), pairs / 20 + 1);
    Survey survey = {whole, history, median_of(&history->mean, pairs),
                     shortlist_new(count + TAIL_SAMPLE + 1)};
    shortlist_restart(&survey.farthest, count + TAIL_SAMPLE + 1);
    for (uint32_t cell = 0; cell < pairs; cell++) {
        shortlist_offer(&survey.farthest,
                        descending_key(reach_of(&survey, pairs_summary(history, cell))), cell);
        check_cancel_at(cell);
    }
    shortlist_sort(&survey.farthest);
    /* In a small table, a far reward is less of a surprise. */
    least_gap = fmax(least_gap, OUTLIER_GAP * TAIL_SAMPLE / sqrt(pairs * 2.0));
    for (; count > 0; count--) {
        double gap = reach_at(&survey, count - 1) / ordinary_reach(&survey, count);
        if (gap >= least_gap && log(gap) >= SURPRISE * tail_length(&survey, count))
            break;
    }
    bool *wild = count > 0 ? NEW_ZEROED(bool, pairs) : NULL;
    for (uint32_t place = 0; place < count; place++)
        wild[survey.farthest.items[place].index] = true;
    return count > 0 && are_scattered(&survey, count, wild) ? set_aside(&survey, count, wild)
                                                            : (Outliers){.rest = whole};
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
