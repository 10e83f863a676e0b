#include "estimate/weights.h"

#include "base/sort.h"

enum { MEDIAN_SAMPLE = 1001, HEAVY_PAIRS = 10, MANY_SIZES = 10 };
static const double MOST_OVER_HEAVY = 100;

double median_of(const Numbers *numbers, uint32_t count)
{
    uint32_t size = LESSER(count, (uint32_t)MEDIAN_SAMPLE);
    double *sample = NEW(double, size);
    for (uint64_t i = 0; i < size; i++)
        sample[i] = numbers_at(numbers, i * count / size);
    return sample[order_descending(sample, size)[size / 2]];
}

/* The tolerance allows for a rate held in single precision. */
static bool is_whole(double number)
{
    return fabs(number - rint(number)) <= 1e-6 * fabs(number) && fabs(number) < 1e9;
}

static double greatest_divisor(double first, double second)
{
    while (second > 0) {
        double rest = fmod(first, second);
        first = second;
        second = rest;
    }
    return first;
}

/* The greatest weight that all are multiples of, among 1 and the lightest row's; or 0. */
static double grain_of(const Pairs *history, bool *rates)
{
    double lightest, heaviest;
    numbers_range(&history->row_weight, pairs_count(history), &lightest, &heaviest);
    for (int attempt = 0; attempt < 2; attempt++) {
        double unit = attempt == 0 ? 1 : lightest, divisor = 0, of_totals = 0;
        bool whole = unit > 0, fractions = false;
        *rates = true;
        for (Cell cell = {0}; whole && next_cell(&history->pattern, &cell);) {
            Summary pair = pairs_summary(history, cell.number);
            double count = pair.weight / unit;
            whole = is_whole(count);
            *rates &= pair.mean >= 0 && pair.mean <= 1 && is_whole(count * pair.mean);
            fractions |= pair.spread == 0 && pair.mean > 0 && pair.mean < 1;
            divisor = divisor == 1 ? 1 : greatest_divisor(rint(count), divisor);
            if (*rates && of_totals != 1)
                of_totals = greatest_divisor(rint(count * pair.mean), of_totals);
        }
        /* Weights that differ, and still share a divisor that the totals lack, are no trials. */
        double trial = greatest_divisor(divisor, of_totals);
        *rates &= whole && fractions &&
                  (trial == divisor || heaviest - lightest < unit * divisor * MANY_SIZES);
        if (whole)
            return unit * (*rates ? trial : divisor);
    }
    return 0;
}

/*
 * The variances of samples of n rows differ by at least 2 / n (n - 1) of their square, whatever the
 * distribution. Spreads that are more alike come from more observations than rows.
 */
static bool spreads_are_too_alike(const Pairs *history, double unit)
{
    double count = 0, least = 0, mean = 0, squares = 0, first = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double rows = ceil(rows_of(pair) - 1e-9);
        if (rows < 2 || pair.weight <= unit)
            continue;
        double variance = pair.spread / (pair.weight - unit);
        first = first > 0 ? first : variance;
        variance = first > 0 ? fmin(variance / first, 1e100) : 0;
        least += 2 / (rows * (rows - 1));
        double step = variance - mean;
        mean += step / ++count;
        squares += step * (variance - mean);
    }
    return count >= HEAVY_PAIRS && squares < least / 2 * mean * mean;
}

/* Rows are copies if they come in sets of one size, and only pairs with several sets ever differ.
 */
static double copies_of(const Pairs *history)
{
    double divisor = 0, fewest_that_differ = INFINITY;
    for (Cell cell = {0}; divisor != 1 && next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        divisor = is_whole(rows_of(pair)) ? greatest_divisor(rint(rows_of(pair)), divisor) : 1;
        fewest_that_differ =
            pair.spread > 0 ? fmin(fewest_that_differ, rint(rows_of(pair))) : fewest_that_differ;
    }
    return fewest_that_differ == 2 * divisor ? divisor : 1;
}

static double heavy_weight(const Pairs *history)
{
    Shortlist heavy = shortlist_new(HEAVY_PAIRS);
    shortlist_restart(&heavy, LESSER(pairs_count(history) / 2 + 1, (uint32_t)HEAVY_PAIRS));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        shortlist_offer(&heavy, descending_key(numbers_at(&history->weight, cell.number)), 0);
    shortlist_sort(&heavy);
    return score_of_key(heavy.items[heavy.count - 1].key);
}

Weights weights_of(const Pairs *history)
{
    double first = numbers_at(&history->weight, 0);
    if (history->weight.form == NUMBERS_CONSTANT && history->row_weight.form == NUMBERS_CONSTANT &&
        first == 1 && history->row_weight.constant == 1)
        return (Weights){1, 1, 1, 1, 0, false, false};
    Weights weights = {.heaviest = MOST_OVER_HEAVY * heavy_weight(history),
                       .copies = copies_of(history)};
    double total = 0, rows = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        double weight = LESSER(pair.weight, weights.heaviest);
        total += weight;
        rows += weight * weight / rows_of(pair);
    }
    weights.mean = total / pairs_count(history);
    weights.row = weights.copies * rows / total;
    bool plain_rows =
        history->row_weight.form == NUMBERS_CONSTANT && history->row_weight.constant == 1;
    weights.grain = plain_rows ? 0 : grain_of(history, &weights.rates);
    /* Where all pairs weigh the same, their common divisor says nothing of one observation. */
    double unit = is_whole(weights.grain) && !weights.rates ? 1 : weights.grain;
    weights.tallies = weights.grain > 0 && !weights.rates && spreads_are_too_alike(history, unit);
    if (weights.tallies || weights.rates)
        weights.row = weights.grain = unit;
    return weights;
}

Summary as_observations(const Weights *weights, Summary pair)
{
    pair.row_weight *= weights->copies;
    if (weights->tallies || weights->rates)
        pair.row_weight = weights->grain;
    if (weights->rates)
        pair.spread = pair.weight * pair.mean * (1 - pair.mean);
    return pair;
}
