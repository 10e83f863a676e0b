#include "estimate/bayes/residuals.h"

enum { ENOUGH_PAIRS = 1 << 15, SPREAD_BITS = 10, FEWEST_EACH_WAY = 3 };
/* One wild residual, or one pair's many repeats, must not decide the shape. */
static const double MOST_SIZE_FOR_SHAPE = 40, MOST_REPEATS_FOR_SHAPE = 10;
/* A residual is in the tail past 3 standard deviations, and a lean is real past 3 standard errors.
 */
static const double TAIL_SIZE = 9, REAL_LEAN = 3;

/* Half an octave each, around 1. */
static inline ResidualBin *bin_of(Tally *tally, double information)
{
    int64_t bits;
    memcpy(&bits, &information, sizeof bits);
    int64_t place = (bits >> 51) - 2 * (int64_t)1023 + INFORMATION_BINS / 2;
    return &tally->bins[LESSER(GREATER(place, 0), INFORMATION_BINS - 1)];
}

static inline void add_to_shape(Tally *tally, double count, double pull, double size)
{
    size = LESSER(size, MOST_SIZE_FOR_SHAPE);
    tally->count += count;
    tally->pull += count * pull;
    tally->pull_squared += count * pull * pull;
    tally->size += count * size;
    tally->pull_by_size += count * pull * size;
}

/* The derivative of log(variance) by logit q, but for a constant. */
static inline double shape_pull(VarianceShape shape, double mean)
{
    return shape.quadratic * mean / (shape.linear + shape.quadratic * mean);
}

static void add_means(Likelihood *likelihood, const Chain *chain, const Batch *batch)
{
    Tally *tally = &likelihood->tally;
    const Noise noise = likelihood->noise;
    const Link link = likelihood->family->link;
    const double telling = fmin(noise.dispersion / 2, likelihood->weighting.mean / 4);
    const double per_usual = 1 / likelihood->weighting.mean;
    for (uint32_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], weight = batch->weight[i], residual = batch->reward[i] - mean;
        double count = LESSER(weight, 1),
               square = residual * residual * weight * steadiness_of(chain, batch, i);
        double information = weight;
        if (link != LINK_IDENTITY) {
            double slope = link_slope(link, mean),
                   variance = variance_per_slope(&noise, link, mean, batch->floor[i]);
            square /= slope * variance;
            information *= slope / variance;
            /* A pair that hardly ever pays shows a zero whatever the noise is. */
            count *= link == LINK_LOG ? information / (information + telling) : 1;
        }
        /* One outcome has its variance whatever its pair's effect; only further ones add to it. */
        if (link == LINK_LOGIT && weight <= 1)
            continue;
        if (link == LINK_LOGIT)
            information *= (weight - 1) / (weight + noise.ratio * information);
        double noise_share = 1 / (1 + noise.ratio * information),
               size = square * noise_share / noise.dispersion;
        double discount = noise.tails == TAILS_HEAVY ? tail_discount(size) : 1;
        ResidualBin *bin = bin_of(tally, information * per_usual);
        bin->count += count;
        bin->information += count * information;
        bin->squares += count * discount * square;
        bin->sizes += count * discount * size;
        bin->squared_sizes += count * discount * size * discount * size;
        tally->undiscounted_sizes += count * size;
        if (likelihood->family->learns_shape)
            add_to_shape(tally, count * noise_share * noise_share, shape_pull(noise.shape, mean),
                         size);
    }
}

static void add_spreads(Likelihood *likelihood, const Chain *chain, const Batch *batch)
{
    Tally *tally = &likelihood->tally;
    const Noise *noise = &likelihood->noise;
    const Link link = likelihood->family->link;
    const double per_unit = 1 / likelihood->standard.unit;
    for (uint32_t i = 0; i < batch->count; i++) {
        if (batch->weight[i] <= 1)
            continue;
        Summary pair = pairs_summary(likelihood->history, batch->first + i);
        double repeats = batch->weight[i] - 1;
        double plain =
            to_bits(pair.spread * per_unit * per_unit * repeats / (pair.weight - 1), SPREAD_BITS) /
            (link_slope(link, batch->mean[i]) *
             variance_per_slope(noise, link, batch->mean[i], batch->floor[i]));
        double spread = plain * steadiness_of(chain, batch, i);
        tally->repeats += repeats;
        tally->spread += spread;
        tally->plain_spread += plain;
        tally->repeats_squared += repeats * repeats;
        tally->cross += spread * repeats;
        tally->spread_squared += spread * spread;
        if (likelihood->family->learns_shape)
            add_to_shape(tally, LESSER(repeats, MOST_REPEATS_FOR_SHAPE),
                         shape_pull(noise->shape, batch->mean[i]),
                         spread / repeats / noise->dispersion);
    }
}

void tally_residuals(Likelihood *likelihood, const Chain *chain)
{
    likelihood->tally = (Tally){0};
    /* Where few pairs repeat, it takes more of them to show the spread. */
    uint32_t enough = ENOUGH_PAIRS * (likelihood->weighting.mean < 2 ? 4 : 1);
    for (Batch batch = {.skip = pairs_count(likelihood->history) / enough};
         next_batch(likelihood, chain, &batch);) {
        add_means(likelihood, chain, &batch);
        if (likelihood->weighting.spreads_tell && likelihood->family->learns_dispersion)
            add_spreads(likelihood, chain, &batch);
    }
}

typedef struct {
    double high, low; /* how many residuals lie in each tail */
} TailCounts;

/* In standard errors: how much more often than by chance an id's tail residuals share a sign. */
static double agreement_within(const TailCounts *counts, uint32_t ids)
{
    double agreeing = 0, couples = 0;
    for (uint32_t i = 0; i < ids; i++) {
        double all = counts[i].high + counts[i].low, lean = counts[i].high - counts[i].low;
        agreeing += (lean * lean - all) / 2;
        couples += all * (all - 1) / 2;
        check_cancel_at(i);
    }
    return agreeing / sqrt(couples + 1);
}

Tails judge_tails(const Likelihood *likelihood, const Chain *chain)
{
    const Noise *noise = &likelihood->noise;
    if (noise->tails == TAILS_LIGHT && likelihood->kurtosis < HEAVY_KURTOSIS)
        return TAILS_LIGHT;
    Scope scope = scope_open();
    TailCounts all = {0, 0}, *counts[SIDES] = {NEW_ZEROED(TailCounts, chain->count[WORKERS]),
                                               NEW_ZEROED(TailCounts, chain->count[JOBS])};
    double mass = 0, squared_mass = 0, sizes = 0, squared_sizes = 0;
    for (Batch batch = {0}; next_batch(likelihood, chain, &batch);)
        for (uint32_t i = 0; i < batch.count; i++) {
            double size = residual_size(noise, chain, &batch, i);
            bool high = batch.reward[i] > batch.mean[i];
            sizes += size;
            squared_sizes += size * size;
            if (size < TAIL_SIZE)
                continue;
            TailCounts *each[] = {&all, &counts[WORKERS][batch.id[WORKERS][i]],
                                  &counts[JOBS][batch.id[JOBS][i]]};
            for (size_t k = 0; k < LENGTH_OF(each); k++)
                *(high ? &each[k]->high : &each[k]->low) += 1;
            mass += high ? sqrt(size) : -sqrt(size);
            squared_mass += size;
        }
    bool even = fmin(all.high, all.low) >= fmax(FEWEST_EACH_WAY, (all.high + all.low) / 5) &&
                fabs(mass) < REAL_LEAN * sqrt(squared_mass);
    for (int side = 0; side < SIDES; side++)
        even = even && agreement_within(counts[side], chain->count[side]) < REAL_LEAN;
    scope_close(scope);
    if (squared_sizes * pairs_count(likelihood->history) <= STILL_HEAVY * sizes * sizes)
        return TAILS_LIGHT;
    return even ? TAILS_HEAVY : TAILS_SKEWED;
}
