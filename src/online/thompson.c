#include "online/thompson.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "estimate/bayes/gibbs.h"

enum { SWEEPS = 4, ADAPT_EVERY = 16, BURN_IN_SWEEPS = 10, MOST_BURN_INS = 8 };
/* The chain is burnt in again when the history has grown by this factor. */
static const double STALE_GROWTH = 1.5;

/* The same beliefs, in the units of the new history. */
static void convert_units(Chain *chain, const Thompson *old, const Units *units)
{
    double ratio = clamp(old->scale / units->scale, 1e-3, 1e3), root = sqrt(ratio);
    double shift = clamp((old->centre - units->centre) / units->scale / 2, -1e3, 1e3);
    chain->noise = clamp(chain->noise * ratio * ratio * old->mean_weight / units->mean_weight,
                         CHAIN_LEAST_NOISE, CHAIN_LARGEST);
    for (int side = 0; side < SIDES; side++)
        for (size_t i = 0; i < chain->count[side]; i++) {
            float *row = chain_row(chain, side, i);
            for (size_t k = 0; k <= chain->rank; k++)
                row[k] = (float)clamp(k == 0 ? row[k] * ratio + shift : row[k] * root,
                                      -CHAIN_LARGEST, CHAIN_LARGEST);
            check_cancel_at(i);
        }
}

static Chain carry_over(const Thompson *old, const Ids old_ids[SIDES], const Ids ids[SIDES],
                        const Units *units)
{
    uint32_t *origin[SIDES] = {ids_locate(&ids[WORKERS], &old_ids[WORKERS]),
                               ids_locate(&ids[JOBS], &old_ids[JOBS])};
    Chain chain = chain_extend(&old->chain, old->chain.rank,
                               (uint32_t[]){ids[WORKERS].count, ids[JOBS].count}, origin);
    convert_units(&chain, old, units);
    return chain;
}

static void burn_in(Sampler *sampler)
{
    for (int stretch = 0; stretch < MOST_BURN_INS; stretch++) {
        for (int sweep = 0; sweep < BURN_IN_SWEEPS; sweep++)
            sampler_sweep(sampler);
        if (!sampler_adapt(sampler))
            return;
    }
}

/* Runs a round's sweeps, and averages the last few draws by putting their factors side by side. */
static Model *average_draws(Sampler *sampler, const Ids ids[SIDES], uint32_t draws)
{
    const Chain *chain = &sampler->chain;
    Model *model = model_new(ids, draws * chain->rank);
    double share = 1.0 / draws, root = sqrt(share);
    for (uint32_t sweep = draws; sweep < SWEEPS; sweep++)
        sampler_sweep(sampler);
    for (size_t draw = 0; draw < draws; draw++) {
        sampler_sweep(sampler);
        for (int side = 0; side < SIDES; side++)
            for (uint32_t i = 0; i < chain->count[side]; i++) {
                const float *drawn = chain_row(chain, side, i);
                double *row = model_row(model, side, i);
                row[0] += share * drawn[0];
                for (size_t k = 1; k <= chain->rank; k++)
                    row[draw * chain->rank + k] = root * drawn[k];
                check_cancel_at(i);
            }
    }
    return model;
}

const Model *thompson_step(const Thompson **state, const Ids old_ids[SIDES], const Pairs *history,
                           const PolicySettings *settings, uint32_t round, Random random)
{
    const Thompson *old = *state;
    Units units = pairs_count(history) > 0 ? units_of(history, true) : (Units){.flat = true};
    *state = NULL;
    if (units.flat)
        return NULL;
    Observations observed = observations_of(history, &units);
    double noise_sd = settings->noise_sd / units.scale;
    Sampler sampler = {.observed = &observed,
                       .units = &units,
                       .effects = true,
                       .known_noise = settings->noise_sd == NOT_SET
                                          ? NOT_SET
                                          : noise_sd * noise_sd / units.mean_weight,
                       .rank_limit = rank_limit(history, &(FitOptions){.rank = settings->rank}),
                       .random = random};
    if (old)
        sampler.chain = carry_over(old, old_ids, history->ids, &units);
    sampler_start(&sampler);

    double weight = pairs_total_weight(history);
    bool stale = !old || weight > STALE_GROWTH * old->burnt_weight;
    if (stale)
        burn_in(&sampler);
    else if (round % ADAPT_EVERY == 0)
        sampler_adapt(&sampler);
    /*
     * An average explores less than one draw does. That lowers the regret of an optimal matching,
     * but a stable one then settles too soon on a wrong order of preferences.
     */
    Model *scores = average_draws(&sampler, history->ids, settings->stable ? 1 : SWEEPS);
    restore_units(scores, &units);
    model_finish(scores);
    Thompson next = {sampler.chain, units.centre, units.scale, units.mean_weight,
                     stale ? weight : old->burnt_weight};
    *state = CLONE(Thompson, &next, 1);
    return scores;
}

void thompson_write(Writer *writer, const Thompson *state)
{
    const double numbers[] = {state->centre, state->scale, state->mean_weight, state->burnt_weight};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    chain_write(writer, &state->chain);
}

const Thompson *thompson_read(Reader *reader, const Ids ids[SIDES])
{
    Thompson *state = NEW(Thompson, 1);
    state->centre = read_double(reader, -1e200, 1e200, "centre");
    state->scale = read_double(reader, DBL_MIN, 1e200, "scale");
    state->mean_weight = read_double(reader, DBL_MIN, 1e200, "weight");
    state->burnt_weight = read_double(reader, 0, DBL_MAX, "weight");
    state->chain = chain_read(reader, (uint32_t[]){ids[WORKERS].count, ids[JOBS].count});
    return state;
}
