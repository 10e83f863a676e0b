#include "estimate/bayes/noise/tally.h"

#include "base/threads.h"

/* Each part has its own sums by job, which must stay small beside its observations. */
enum { MOST_PARTS = 16, OBSERVATIONS_A_JOB = 12 };

/*
 * A row's weight weighs its residual here as it does in the fit. Between two limits, the rewards
 * themselves show the variance function, which keeps a fit that separates them from running away.
 */
static void add_sizes(Tally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    const float *observed = rewards->reward + batch->first;
    double weights[FIT_BATCH], usual[FIT_BATCH], cubes[FIT_BATCH];
    for (size_t i = 0; i < batch->count; i++) {
        double size = batch->size[i] * batch->trust[i];
        weights[i] = rewards->weight[batch->first + i];
        usual[i] = 1;
        cubes[i] = copysign(size * sqrt(size), batch->residual[i]);
    }
    for (size_t i = 0; rewards->rows && i < batch->count; i++)
        weights[i] /= rewards->rows[batch->first + i];
    for (size_t i = 0; isfinite(likelihood->family->ceiling) && i < batch->count; i++) {
        double reward = clamp(observed[i], 0, 1);
        weights[i] *= batch->slope[i];
        usual[i] = (pow(reward - batch->mean[i], 2) + reward * (1 - reward)) / batch->slope[i];
    }
    Sizes sums = tally->sizes;
    for (size_t i = 0; i < batch->count; i++) {
        double size = batch->size[i] * batch->trust[i],
               weight = batch->share[i] * batch->share[i] * weights[i];
        sums.weighted += weight * size;
        sums.expected += weight * usual[i];
        sums.squared_weights += weight * weights[i];
        sums.plain += size;
        sums.cubes += cubes[i];
    }
    tally->sizes = sums;
}

/* A residual speaks of the variance factor as far as that scales its variance. */
static void add_sizes_by_id(Tally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    double given = likelihood->noise_is_given;
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; tally->ids[side] && i < batch->count; i++) {
            double reach = pow(given - batch->share[i], 2), size = batch->size[i] * batch->trust[i];
            IdTally *id = &tally->ids[side][rewards->id[side][batch->first + i]];
            id->count += reach;
            id->sizes += reach * size;
            id->squares += reach * size * reach * size;
        }
}

static void add_spreads(Tally *tally, const Likelihood *likelihood, const Residuals *batch)
{
    const Rewards *rewards = &likelihood->rewards;
    for (size_t i = 0, at = batch->first; i < batch->count; i++, at++) {
        double repeats = rewards->rows[at] - 1;
        if (repeats == 0)
            continue;
        double spread = rewards->own_noise[at] * batch->precision[i] / batch->share[i];
        spread *= trust_in(spread, batch->heaviness[i]);
        tally->repeated++;
        tally->repeats += repeats;
        tally->spreads += repeats * spread;
        tally->squared_spreads += repeats * spread * spread;
        for (int side = 0; likelihood->varies_by_id && side < SIDES; side++) {
            IdTally *id = &tally->ids[side][rewards->id[side][at]];
            id->repeats += repeats;
            id->spreads += repeats * spread;
        }
    }
}

static void add_shape_gradients(Tally *tally, Polynomial variance, const Residuals *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        double mean = batch->mean[i], gradient = batch->share[i] * variance.linear *
                                                 variance.quadratic * (mean - 1) /
                                                 (variance.linear + variance.quadratic * mean);
        tally->gradient += gradient;
        tally->squared_gradient += gradient * gradient;
        tally->gradient_by_size += gradient * batch->size[i];
    }
}

/* A part has whole workers, whose observations lie together. So parts share the sums by worker. */
typedef struct {
    const Likelihood *likelihood;
    uint32_t starts[MOST_PARTS + 1];
    Tally tallies[MOST_PARTS];
} Parts;

static void tally_part(void *context, uint32_t part, uint32_t thread)
{
    Parts *parts = context;
    const Likelihood *likelihood = parts->likelihood;
    Tally tally = parts->tallies[part];
    Residuals batch;
    (void)thread;
    for (open_residuals(&batch, parts->starts[part], parts->starts[part + 1]);
         next_residuals(likelihood, &batch);) {
        add_sizes(&tally, likelihood, &batch);
        add_sizes_by_id(&tally, likelihood, &batch);
        if (likelihood->rewards.rows && !likelihood->noise_is_given)
            add_spreads(&tally, likelihood, &batch);
        add_pair_evidence(&tally.pairs, likelihood, &batch);
        if (likelihood->family->learns_variance)
            add_shape_gradients(&tally, likelihood->noise.variance, &batch);
        if (likelihood->family->link == LINK_LOG)
            add_plateau_evidence(&tally.plateau, likelihood->noise.variance, &batch);
        if (tally.tails)
            add_tail_evidence(tally.tails, &likelihood->rewards, &batch);
    }
    parts->tallies[part] = tally;
}

/* The first observation of the worker that has this one. */
static uint32_t start_of_worker(const Rewards *rewards, uint32_t observation)
{
    uint32_t low = 0, high = observation;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (rewards->id[WORKERS][middle] < rewards->id[WORKERS][observation])
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

Tally tally_residuals(const Likelihood *likelihood)
{
    const Rewards *rewards = &likelihood->rewards;
    size_t jobs = likelihood->recurs[JOBS] ? rewards->ids[JOBS] : 0,
           least = GREATER((size_t)RANGE_ITEMS, OBSERVATIONS_A_JOB * jobs);
    uint32_t count = 1;
    while (count < MOST_PARTS && least * 2 * count <= rewards->count)
        count *= 2;
    Parts parts = {.likelihood = likelihood};
    Tally *whole = parts.tallies;
    for (uint32_t part = 0; part < count; part++) {
        Tally *tally = &parts.tallies[part];
        parts.starts[part] =
            start_of_worker(rewards, (uint32_t)((uint64_t)part * rewards->count / count));
        if (likelihood->varies_by_id && likelihood->recurs[WORKERS])
            tally->ids[WORKERS] =
                part > 0 ? whole->ids[WORKERS] : NEW_ZEROED(IdTally, rewards->ids[WORKERS]);
        if (likelihood->varies_by_id && likelihood->recurs[JOBS])
            tally->ids[JOBS] = NEW_ZEROED(IdTally, jobs);
        tally->tails = likelihood->has_tails ? tail_tally_new(likelihood, whole->tails) : NULL;
    }
    parts.starts[count] = rewards->count;
    run_tasks(tally_part, &parts, count);
    for (const Tally *tally = whole + 1; tally < whole + count; tally++) {
        add_doubles(whole, tally, offsetof(Tally, ids));
        if (whole->ids[JOBS])
            add_doubles(whole->ids[JOBS], tally->ids[JOBS], jobs * sizeof(IdTally));
        if (likelihood->has_tails)
            tail_tally_add(whole->tails, tally->tails, rewards);
    }
    return *whole;
}
