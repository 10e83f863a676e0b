#include "estimate/bayes/noise/bands.h"

/* A number's bands are this wide in the logit of its rank, so finer toward the ends. */
static const double BAND_WIDTH = 0.7;
static const double LEAST_CHANCE = 0.01, MOST_PRECISION_FACTOR = 1e3, LARGEST_SIZE = 1e12;

typedef struct {
    uint8_t band_of[CODES];
    float precision_factor[CODES]; /* by code */
    bool differs;                  /* or every precision factor is 1 */
} Column;

/* A side's attributes, or the contexts. */
typedef struct {
    const Features *features; /* NULL if there are none */
    const uint32_t *unit_of;  /* by observation; NULL if they are the units */
    Column *columns;
    float *precision_factor; /* by unit */
} Source;

enum { CONTEXTS = SIDES, SOURCES };

struct Bands {
    Source sources[SOURCES];
};

static void cut_into_bands(Column *column, const float *shares, bool is_number)
{
    double all = 1e-30, below = 0;
    for (size_t code = 0; code < MISSING_CODE; code++)
        all += shares[code];
    for (size_t code = 0; code < CODES; below += shares[code++]) {
        double rank = clamp((below + shares[code] / 2) / all, 1.0 / CODES, 1 - 1.0 / CODES);
        column->band_of[code] = is_number && code != MISSING_CODE
                                    ? (uint8_t)(CODES / 2.0 + log(rank / (1 - rank)) / BAND_WIDTH)
                                    : (uint8_t)code;
        column->precision_factor[code] = 1;
    }
}

static Source source_of(const ColumnLearner *learner, const uint32_t *unit_of)
{
    if (!learner)
        return (Source){0};
    const Features *features = &learner->features;
    Column *columns = NEW_ZEROED(Column, features->encoding.column_count);
    for (uint32_t at = 0; at < features->encoding.column_count; at++) {
        cut_into_bands(&columns[at], features->shares[at], features->encoding.columns[at].knots);
        check_cancel();
    }
    return (Source){features, unit_of, columns, ones(features->units)};
}

Bands *bands_new(const Learners *learners, Likelihood *likelihood)
{
    if (!learners_exist(learners) || !likelihood->varies_by_id || likelihood->noise_is_given)
        return NULL;
    Bands *bands = NEW(Bands, 1);
    for (int side = 0; side < SIDES; side++)
        bands->sources[side] = source_of(learners->attributes[side], likelihood->rewards.id[side]);
    bands->sources[CONTEXTS] = source_of(learners->contexts[JOBS], NULL);
    likelihood->noise.row_precision_factor = ones(likelihood->rewards.count);
    return bands;
}

double described_variance_factor(const Bands *bands, int side, uint32_t id)
{
    return bands && bands->sources[side].features ? 1.0 / bands->sources[side].precision_factor[id]
                                                  : 1;
}

static inline uint32_t unit_in(const Source *source, uint32_t observation)
{
    return source->unit_of ? source->unit_of[observation] : observation;
}

/* Of residuals, each as far as the variance factor scales its variance. */
typedef struct {
    float count, sizes;
} Sample;

/* Returns their worth_of_size(). */
static double sample_units(const Source *source, const Likelihood *likelihood, Sample *samples)
{
    double count = 0, sum = 1e-100, squares = 0;
    Residuals batch;
    for (open_residuals(&batch, 0, likelihood->rewards.count); next_residuals(likelihood, &batch);)
        for (uint32_t i = 0; i < batch.count; i++) {
            double reach = batch.share[i] * batch.share[i],
                   size = LESSER(batch.size[i] * batch.trust[i], LARGEST_SIZE);
            Sample *sample = &samples[unit_in(source, batch.first + i)];
            sample->count += (float)reach;
            sample->sizes += (float)(reach * size);
            count += reach;
            sum += reach * size;
            squares += reach * size * size;
        }
    return worth_of_size(squares * count / (sum * sum) - 1);
}

/* By band, in Gaussian residuals. The sizes leave out the column's precision factor, and have the
 * mean 1.
 */
typedef struct {
    double counts[CODES], sizes[CODES], count;
} BandTally;

static BandTally tally_bands(const Source *source, uint32_t at, const Sample *samples, double worth)
{
    const Column *column = &source->columns[at];
    const uint8_t *codes = column_codes(source->features, at);
    double by_code[CODES][2] = {{0}}, sizes = 1e-100;
    for (uint32_t unit = 0; unit < source->features->units; unit++) {
        by_code[codes[unit]][0] += samples[unit].count;
        by_code[codes[unit]][1] += samples[unit].sizes;
        check_cancel_at(unit);
    }
    BandTally tally = {0};
    for (size_t code = 0; code < CODES; code++) {
        tally.count += worth * by_code[code][0];
        sizes += by_code[code][1] /= column->precision_factor[code];
    }
    for (size_t code = 0; code < CODES; code++) {
        tally.counts[column->band_of[code]] += worth * by_code[code][0];
        tally.sizes[column->band_of[code]] += tally.count * by_code[code][1] / sizes;
    }
    return tally;
}

/*
 * 1 / likeness, as in noise.c, times the chance that the bands differ at all. If they do not, their
 * deviance is chi-squared; if they do, it is a multiple of that.
 */
static double unlikeness_of(const BandTally *tally, double odds)
{
    double deviance = 0, freedom = 1e-9;
    for (size_t band = 0; band < CODES; band++) {
        double count = tally->counts[band], size = tally->sizes[band];
        if (count > 0)
            deviance += size - count - count * log((size + 1) / (count + 1));
        freedom += count / (count + 1);
    }
    if (deviance <= freedom)
        return 0;
    double evidence = (deviance - freedom - freedom * log(deviance / freedom)) / 2,
           chance = 1 / (1 + odds * exp(-evidence));
    return chance < LEAST_CHANCE ? 0 : chance * (deviance - freedom) / tally->count;
}

/* The samples follow, for the next column. Returns whether anything moved. */
static bool learn_column(Source *source, uint32_t at, Sample *samples, double worth, double share)
{
    const Features *features = source->features;
    Column *column = &source->columns[at];
    BandTally tally = tally_bands(source, at, samples, worth);
    double unlikeness = unlikeness_of(&tally, ODDS_OF_ALIKE * features->encoding.column_count);
    check_cancel();
    if (unlikeness == 0 && !column->differs)
        return false;
    column->differs = unlikeness > 0;
    float factors[CODES];
    for (size_t code = 0; code < CODES; code++) {
        size_t band = column->band_of[code];
        double before = column->precision_factor[code],
               variance_factor =
                   (1 + unlikeness * tally.sizes[band]) / (1 + unlikeness * tally.counts[band]),
               after = column->differs ? 1 / ((1 - share) / before + share * variance_factor) : 1;
        column->precision_factor[code] =
            (float)clamp(after, 1 / MOST_PRECISION_FACTOR, MOST_PRECISION_FACTOR);
        factors[code] = (float)(column->precision_factor[code] / before);
    }
    const uint8_t *codes = column_codes(features, at);
    for (uint32_t unit = 0; unit < features->units; unit++) {
        samples[unit].sizes *= factors[codes[unit]];
        check_cancel_at(unit);
    }
    return true;
}

/* The rows' variance factors have the mean 1, so that the dispersion is that of an average context.
 */
static void multiply_columns(Source *source, const Sample *samples)
{
    const Features *features = source->features;
    float *precision_factor = source->precision_factor;
    for (uint32_t unit = 0; unit < features->units; unit++)
        precision_factor[unit] = 1;
    for (uint32_t at = 0; at < features->encoding.column_count; at++) {
        const Column *column = &source->columns[at];
        const uint8_t *codes = column_codes(features, at);
        for (uint32_t unit = 0; column->differs && unit < features->units; unit++) {
            precision_factor[unit] =
                (float)clamp(precision_factor[unit] * column->precision_factor[codes[unit]],
                             1 / MOST_PRECISION_FACTOR, MOST_PRECISION_FACTOR);
            check_cancel_at(unit);
        }
    }
    double count = 1e-30, variance_factors = 1e-30;
    for (uint32_t unit = 0; unit < features->units; unit++) {
        count += samples[unit].count;
        variance_factors += samples[unit].count / precision_factor[unit];
    }
    for (uint32_t unit = 0; unit < features->units; unit++)
        precision_factor[unit] *= (float)(variance_factors / count);
}

/* The dispersion moves along, so that the residuals' mean size stays what it was. */
static void learn_source(Source *source, Likelihood *likelihood, double share)
{
    uint32_t units = source->features->units;
    Sample *samples = NEW_ZEROED(Sample, units);
    double worth = sample_units(source, likelihood, samples), before = 1e-100, after = 1e-100;
    const Sample *first = CLONE(Sample, samples, units);
    bool moved = false;
    for (uint32_t at = 0; at < source->features->encoding.column_count; at++)
        moved |= learn_column(source, at, samples, worth, share);
    if (!moved)
        return;
    float *factors = CLONE(float, source->precision_factor, units);
    multiply_columns(source, first);
    for (uint32_t unit = 0; unit < units; unit++) {
        factors[unit] = source->precision_factor[unit] / factors[unit];
        before += first[unit].sizes;
        after += (double)first[unit].sizes * factors[unit];
    }
    Noise *noise = &likelihood->noise;
    noise->dispersion = held_dispersion(noise->dispersion * after / before);
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        noise->row_precision_factor[i] *= factors[unit_in(source, i)];
        check_cancel_at(i);
    }
}

void learn_bands(Bands *bands, Likelihood *likelihood, double share)
{
    for (Source *source = bands->sources; source < bands->sources + SOURCES; source++) {
        Scope scope = scope_open();
        if (source->features)
            learn_source(source, likelihood, share);
        scope_close(scope);
    }
}

void keep_noise_factors(const Bands *bands, Encoding *encoding)
{
    const Source *source = &bands->sources[CONTEXTS];
    size_t count = 0;
    for (uint32_t at = 0; at < encoding->column_count; at++)
        count += source->columns[at].differs;
    uint32_t *columns = NEW(uint32_t, count);
    float *factors = NEW(float, count *CODES);
    encoding->noisy_columns = columns;
    encoding->noise_factors = factors;
    for (uint32_t at = 0; at < encoding->column_count; at++) {
        const Column *column = &source->columns[at];
        if (!column->differs)
            continue;
        float mean = 0;
        for (size_t code = 0; code < CODES; code++)
            mean += source->features->shares[at][code] / column->precision_factor[code];
        for (size_t code = 0; code < CODES; code++)
            *factors++ = 1 / (mean * column->precision_factor[code]);
        columns[encoding->noisy_count++] = at;
    }
}
