#include "online/thompson.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"
#include "data/limits.h"
#include "estimate/bayes/gibbs.h"
#include "estimate/bayes/outliers.h"
#include "estimate/bayes/pair_effects.h"
#include "online/second_look.h"

enum { SWEEPS = 4, ADAPT_EVERY = 16, BURN_IN_SWEEPS = 10, MOST_BURN_INS = 8, QUIRK_FACTORS = 4 };
/* The chain is burnt in again when the history has grown by this factor. */
static const double STALE_GROWTH = 1.5;
/* Wider than a fit's: the first big win of a risky job would look like a slip, and not be retried.
 */
static const double POLICY_SLIP_GAP = 300;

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
static Model *average_draws(Sampler *sampler, const Ids ids[SIDES], uint32_t draws,
                            uint32_t spare_factors)
{
    const Chain *chain = &sampler->chain;
    Model *model =
        model_new(ids, LESSER(draws * chain->rank + spare_factors, (uint32_t)MAX_MODEL_RANK));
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

/* The effects of untried pairs cannot be listed, so random factors of this variance stand for them.
 */
static void add_quirk_factors(Model *scores, double variance, Random *random)
{
    double size = pow(variance / QUIRK_FACTORS, 0.25);
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < scores->ids[side].count; i++) {
            for (uint32_t k = 0; k < QUIRK_FACTORS; k++)
                model_row(scores, side, i)[scores->rank - k] = size * random_normal(random);
            check_cancel_at(i);
        }
}

static Model *draw_scores(Sampler *sampler, uint32_t draws)
{
    const Likelihood *likelihood = sampler->likelihood;
    const Noise noise = likelihood->noise;
    const Noise believed = believed_noise(likelihood, noise, likelihood->weighting.often_reached);
    bool quirks = believed.ratio * likelihood->weighting.heavy > 1;
    Model *scores =
        average_draws(sampler, likelihood->history->ids, draws, quirks ? QUIRK_FACTORS : 0);
    /* A rate has no long tail to hide. */
    if (likelihood->family->link != LINK_LOGIT)
        grant_second_looks(scores, likelihood->history, &sampler->random);
    restore_units(scores, &likelihood->standard.inner);
    scores->link = likelihood->family->link;
    draw_own_scores(scores, likelihood, noise, 1.0 / draws, &sampler->random);
    if (quirks)
        add_quirk_factors(scores,
                          believed.ratio * believed.dispersion *
                              pow(likelihood->standard.inner.scale, 2) / draws,
                          &sampler->random);
    model_finish(scores);
    return scores;
}

static void resume_noise(Likelihood *likelihood, const Thompson *old)
{
    Noise *noise = &likelihood->noise;
    likelihood->age = MATURE_AGE;
    noise->tails = likelihood->rules.linked ? TAILS_LIGHT : old->tails;
    if (likelihood->rules.pair_effects && old->ratio > 0)
        noise->ratio = noise->possible_ratio = old->ratio;
    else
        noise->ratio = 0;
    if (likelihood->family->learns_shape)
        noise->shape = (VarianceShape){0, 1 - old->quadratic, old->quadratic};
}

static bool all_alike(const Pairs *history)
{
    return history->mean.form == NUMBERS_CONSTANT && history->spread.form == NUMBERS_CONSTANT &&
           history->spread.constant == 0;
}

const Model *thompson_step(const Thompson **state, const Ids old_ids[SIDES], const Pairs *history,
                           const PolicySettings *settings, uint32_t round, Random random)
{
    const Thompson *old = *state;
    *state = NULL;
    if (pairs_count(history) == 0 || all_alike(history))
        return NULL;
    FitOptions options = settings_fit_options(settings, METHOD_BAYES);
    Likelihood *likelihood = likelihood_new(find_outliers(history, POLICY_SLIP_GAP).rest, &options);
    likelihood->rules.online = true;
    const Units *units = &likelihood->standard.inner;
    if (units->flat)
        return NULL;
    Sampler sampler = {.likelihood = likelihood,
                       .effects = true,
                       .rank_limit = rank_limit(history, &options),
                       .random = random};
    if (old && old->link != likelihood->family->link)
        old = NULL;
    if (old) {
        sampler.chain = carry_over(old, old_ids, history->ids, units);
        resume_noise(likelihood, old);
    }
    sampler_start(&sampler);

    double weight = pairs_total_weight(history);
    bool stale = !old || weight > STALE_GROWTH * old->burnt_weight;
    if (stale) {
        likelihood->age = 0;
        burn_in(&sampler);
    } else if (round % ADAPT_EVERY == 0) {
        sampler_adapt(&sampler);
    }
    /*
     * An average explores less than one draw does. That lowers the regret of an optimal matching,
     * but a stable one then settles too soon on a wrong order of preferences.
     */
    Model *scores = draw_scores(&sampler, settings->stable ? 1 : SWEEPS);
    const Noise *noise = &likelihood->noise;
    Thompson next = {sampler.chain,
                     units->centre,
                     units->scale,
                     units->mean_weight,
                     stale ? weight : old->burnt_weight,
                     likelihood->family->link,
                     noise->ratio,
                     fmax(noise->shape.quadratic, 0),
                     noise->tails};
    *state = CLONE(Thompson, &next, 1);
    return scores;
}

void thompson_write(Writer *writer, const Thompson *state)
{
    const double numbers[] = {state->centre, state->scale, state->mean_weight, state->burnt_weight};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    chain_write(writer, &state->chain);
    write_word(writer, state->link);
    write_word(writer, state->tails);
    write_double(writer, state->ratio);
    write_double(writer, state->quadratic);
}

const Thompson *thompson_read(Reader *reader, const Ids ids[SIDES])
{
    Thompson *state = NEW_ZEROED(Thompson, 1);
    state->centre = read_double(reader, -1e200, 1e200, "centre");
    state->scale = read_double(reader, DBL_MIN, 1e200, "scale");
    state->mean_weight = read_double(reader, DBL_MIN, 1e200, "weight");
    state->burnt_weight = read_double(reader, 0, DBL_MAX, "weight");
    state->chain = chain_read(reader, (uint32_t[]){ids[WORKERS].count, ids[JOBS].count});
    if (reader->version == 1)
        return state;
    state->link = (Link)read_word(reader, LINK_COUNT - 1, "link");
    state->tails = (Tails)read_word(reader, TAILS_COUNT - 1, "tails");
    state->ratio = read_double(reader, 0, 1e30, "ratio");
    double margin = state->link == LINK_LOG ? 1e-9 : 0;
    state->quadratic = read_double(reader, margin, 1 - margin, "shape");
    return state;
}
