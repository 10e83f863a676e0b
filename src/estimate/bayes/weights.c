#include "estimate/bayes/weights.h"

#include <math.h>

#include "base/memory.h"

enum { OCTAVES = 202, LOWEST_OCTAVE = -101, FEW_PAIRS = 10 };
/* More would cost a single-precision regression its other pairs' digits. */
static const double MOST_TIMES_USUAL = 1000;
/* Repeated ratings often agree, but where two in three do, they are likelier single rows. */
static const double LEAST_SHARE_THAT_DIFFER = 1.0 / 3, LEAST_SHARE_WHOLE = 0.9;

/* The power of two at or below the weight of this place, counted from the heaviest. */
static double weight_at(const uint32_t *octaves, uint32_t place)
{
    int octave = OCTAVES - 1;
    for (uint32_t passed = octaves[octave]; passed <= place; passed += octaves[octave])
        octave--;
    return ldexp(1, octave + LOWEST_OCTAVE);
}

/* Returns the median, and sets what more than a few pairs weigh. */
static double median_weight(const Pairs *history, double *often_reached)
{
    uint32_t count = pairs_count(history), octaves[OCTAVES] = {0};
    if (history->weight.form == NUMBERS_CONSTANT)
        return *often_reached = history->weight.constant;
    for (uint32_t cell = 0; cell < count; cell++) {
        octaves[ilogb(numbers_at(&history->weight, cell)) - LOWEST_OCTAVE]++;
        check_cancel_at(cell);
    }
    *often_reached = weight_at(octaves, LESSER(count / FEW_PAIRS, (uint32_t)FEW_PAIRS));
    return weight_at(octaves, count / 2);
}

Weighting weighting_of(const Pairs *history)
{
    uint32_t count = pairs_count(history);
    double often_reached, median = median_weight(history, &often_reached);
    double usual = fmin(often_reached, fmax(median, 1)), sum = 0, squares = 0, wholes = 0;
    Weighting weighting = {.whole = fmin(usual, 1),
                           .heaviest = MOST_TIMES_USUAL * usual,
                           .often_reached = often_reached,
                           .equal = history->weight.form == NUMBERS_CONSTANT};
    uint32_t repeated = 0, differing = 0;
    for (uint32_t cell = 0; cell < count; cell++) {
        Summary pair = pairs_summary(history, cell);
        double weight = counted_weight(&weighting, pair.weight);
        sum += weight;
        squares += weight * weight;
        wholes += LESSER(weight, 1);
        weighting.repeats |= pair.weight > 1;
        /* A run of zeros is common, and no sign of a single row. */
        repeated += pair.weight > 1 && (pair.mean != 0 || pair.spread > 0);
        differing += pair.weight > 1 && pair.spread > 0;
        check_cancel_at(cell);
    }
    weighting.mean = (float)(sum / count);
    weighting.heavy = (float)(squares / sum);
    weighting.many_partial = wholes < LEAST_SHARE_WHOLE * count;
    weighting.repeats &= weighting.whole == 1;
    weighting.spreads_tell = weighting.repeats && differing > LEAST_SHARE_THAT_DIFFER * repeated;
    return weighting;
}

const Pairs *with_capped_weights(const Pairs *history, const Weighting *weighting)
{
    uint32_t count = pairs_count(history);
    double lightest, heaviest;
    numbers_range(&history->weight, count, &lightest, &heaviest);
    if (heaviest <= weighting->heaviest)
        return history;
    double *weights = NEW(double, count), *spreads = NEW(double, count);
    for (uint32_t cell = 0; cell < count; cell++) {
        Summary pair = pairs_summary(history, cell);
        weights[cell] = LESSER(pair.weight, weighting->heaviest);
        spreads[cell] = pair.spread * (weights[cell] / pair.weight);
        check_cancel_at(cell);
    }
    Pairs *capped = CLONE(Pairs, history, 1);
    capped->weight = numbers_doubles(weights);
    capped->spread = numbers_doubles(spreads);
    return capped;
}
