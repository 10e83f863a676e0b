#include "estimate/bayes/sampler.h"

#include "estimate/bayes/columns/moves.h"
#include "estimate/bayes/noise/noise.h"
#include "estimate/bayes/terms/attributes.h"
#include "estimate/bayes/terms/drift.h"
#include "estimate/bayes/terms/hyperparameters.h"
#include <assert.h>

/* Each is one short of filling the kernel's blocks. */
static const uint32_t RANK_LADDER[] = {FIRST_RANK, 11, 15, 23, 31, 47, MOST_SAMPLED_RANK};
enum { SETTLING_SWEEPS = 4, INFANT_AGE = 6, YOUNG_AGE = 24, RATES_EVERY = 6, PROSPECTORS = 2 };
/* The likelihood's observations move by a share that falls with age, or they would follow the
 * draws. */
static const double REMEMBERED_SWEEPS = 10, LEAST_SHARE = 0.04, MOST_SHARE = 0.7;

void sampler_widen(Sampler *sampler, uint32_t rank)
{
    for (int at = 0; at < SIDES; at++) {
        Side *side = &sampler->sides[at];
        side_widen(side, rank + 1, &sampler->random);
        side->steady = at == sampler->larger ? side->steady : NULL;
        for (ColumnLearner **learner = learners_at(sampler, at, (ColumnLearner *[3]){0}); *learner;
             learner++)
            learner_widen(*learner, side->width, side->stride);
        side->centres =
            sampler->learners.attributes[at] ? sampler->learners.attributes[at]->outputs : NULL;
        if (!sampler->effects)
            side->variance[0] = PINNED_VARIANCE;
    }
    if (sampler->learners.contexts[JOBS])
        partner_room_widen(&sampler->partner_room, sampler->likelihood.rewards.count,
                           sampler->sides->stride);
    sampler->settling = SETTLING_SWEEPS;
    sampler->age = LESSER(sampler->age, (uint32_t)INFANT_AGE);
    sampler->work = ridge_workspace(rank + 1);
}

void sampler_climb(Sampler *sampler)
{
    size_t step = 0;
    while (RANK_LADDER[step] + 1 <= sampler->sides->width)
        step++;
    sampler_widen(sampler, LESSER(RANK_LADDER[step], sampler->rank_limit));
}

/* The data can show no more factors than the smaller side has ids, where a context counts as an id.
 */
static uint32_t most_factors(const Sampler *sampler, const FitOptions *options)
{
    uint32_t limit =
        learners_exist(&sampler->learners) ? MOST_RANK_WITH_COLUMNS : MOST_SAMPLED_RANK;
    for (int at = 0; at < SIDES; at++) {
        uint32_t count = sampler->sides[at].count;
        if (!sampler->learners.contexts[at])
            limit = LESSER(limit, count == 1 && sampler->effects ? 0
                                  : sampler->effects             ? count
                                                     : sampler->likelihood.rewards.ids[at]);
    }
    return options->rank == RANK_NOT_SET ? limit : LESSER(limit, (uint32_t)options->rank);
}

static void add_terms_of_log(Sampler *sampler, const Pairs *history, const FitOptions *options)
{
    Likelihood *likelihood = &sampler->likelihood;
    sampler->timeline = options->effects ? timeline_of(history) : NULL;

    sampler->level = level_new(history, sampler->timeline, likelihood);
    if (sampler->level && history->ids[WORKERS].count > 1)
        sampler->workers_days = groups_by_workers_day(&likelihood->rewards, &sampler->level->days);
    sampler->pairs = likelihood->pair_effects && !likelihood->noise_is_given
                         ? groups_by_pair(&likelihood->rewards)
                         : NULL;
    likelihood->pair_effects &= !sampler->pairs;
    sampler->offsets =
        sampler->level || sampler->pairs ? NEW_ZEROED(float, likelihood->rewards.count) : NULL;
}

Sampler *sampler_new(const Pairs *history, Standardisation standard, const FitOptions *options,
                     Random random)
{
    Sampler *sampler = NEW(Sampler, 1);
    *sampler = (Sampler){.likelihood = likelihood_new(observations_in(history), standard, options),
                         .effects = options->effects,

                         .random = random};
    sampler->learners = learners_of(history, &sampler->likelihood.rewards, options);
    sampler->likelihood.noise.bands = bands_new(&sampler->learners, &sampler->likelihood);
    if (history->log)
        add_terms_of_log(sampler, history, options);
    sides_lay_out(sampler->sides, &sampler->likelihood.rewards,
                  (bool[]){sampler->learners.attributes[WORKERS] || options->online,
                           sampler->learners.attributes[JOBS] || options->online},
                  sampler->timeline);
    for (Side *side = sampler->sides; side < sampler->sides + SIDES; side++) {
        if (side->time_bins)
            start_drift(side, sampler->level ? sampler->level->days.count : 1);
        if (options->effects && sampler->likelihood.varies_by_id && options->noise_sd == NOT_SET &&
            side->count > 1)
            side->leeway = NEW_ZEROED(float, side->count);
    }
    sampler->larger = sampler->sides[JOBS].count > sampler->sides[WORKERS].count ? JOBS : WORKERS;
    sampler->rank_limit = most_factors(sampler, options);
    sampler->most_sweeps = options->most_sweeps;
    sampler_climb(sampler);
    return sampler;
}

static void draw_side_priors(Sampler *sampler, int at)
{
    Side *side = &sampler->sides[at];
    ColumnLearner **learners = learners_at(sampler, at, (ColumnLearner *[3]){0});
    remove_leeway(side, &sampler->random);
    double *sums = departure_sums(side), shift[MOST_WIDTH];
    if (sampler->effects && !sampler->prospecting) {
        double *system = NEW_ZEROED(double, system_length(side->width));
        for (ColumnLearner **learner = learners; *learner; learner++)
            learner_weigh_shift(*learner, system);
        draw_shift(side, &sampler->sides[!at], sums, system, &sampler->random, shift);
        side_shift(&sampler->sides[!at], shift);
        for (ColumnLearner **learner = learners; *learner; learner++)
            learner_follow_shift(*learner, shift);
        release(system);
    }
    draw_priors(side, sums, &sampler->likelihood, sampler->effects, &sampler->random);
    for (uint32_t k = side->width - 1;
         sampler->prospecting && k > 0 && k + PROSPECTORS >= side->width; k--)
        side->variance[k] =
            fmax(side->variance[k], prospector_variance(side, &sampler->likelihood));
    release(sums);
}

static bool columns_are_due(const Sampler *sampler)
{
    return sampler->age < INFANT_AGE || sampler->age % COLUMNS_EVERY == 0;
}

void sampler_draw_side(Sampler *sampler, int at, bool with_columns)
{
    Side *side = &sampler->sides[at];
    Terms terms = sampler_terms(sampler);
    /* One row for all ids is only the constant of their contexts' terms, and waits with them. */
    if (side->count == 1 && sampler->learners.contexts[at] && !with_columns)
        return;
    if (sampler->settling == 0)
        draw_side_priors(sampler, at);
    Scope scope = scope_open();
    Ridge ridge = ridge_among(&terms, at, sampler->work);
    if (side->time_bins && sampler->age > 0 &&
        sampler->age % (sampler->age < YOUNG_AGE ? 2 : RATES_EVERY) == 0)
        learn_rates(side, &ridge, sampler->age < YOUNG_AGE, &sampler->random);
    if (sampler->learners.attributes[at] && with_columns)
        update_attributes(side, sampler->learners.attributes[at], &ridge, &sampler->random);
    side_draw(side, &ridge, &sampler->random);
    scope_close(scope);
}

/* The likelihood's scores must be up to date, and stay so. */
static void draw_offsets(Sampler *sampler)
{
    if (sampler->level) {
        double shift[MOST_WIDTH] = {draw_level(sampler->level, sampler->workers_days,
                                               &sampler->likelihood, sampler->offsets,
                                               &sampler->random)};
        side_shift(&sampler->sides[!sampler->larger], shift);
    }
    if (sampler->pairs && sampler->age >= INFANT_AGE)
        draw_group_effects(sampler->pairs, &sampler->likelihood, sampler->offsets,
                           &sampler->random);
    if (sampler->workers_days && sampler->age >= INFANT_AGE)
        draw_group_effects(sampler->workers_days, &sampler->likelihood, sampler->offsets,
                           &sampler->random);
}

static void listen(Sampler *sampler, double share)
{
    Likelihood *likelihood = &sampler->likelihood;
    learn_noise(likelihood, likelihood_is_gaussian(likelihood) ? 1 : share,
                sampler->sweeps >= INFANT_AGE, &sampler->random);
    /* Learning the noise may have changed the tails. */
    likelihood_linearise(likelihood, likelihood_is_gaussian(likelihood) ? 1 : share);
    for (int at = 0; at < SIDES; at++) {
        side_listen(&sampler->sides[at], likelihood->targets, likelihood->precisions,
                    likelihood->rewards.count);
        if (sampler->sides[at].leeway)
            grant_leeway(&sampler->sides[at], &likelihood->noise, at);
    }
    sampler->listening = true;
}

/* Sparser with age, as the noise settles. */
static bool listening_is_due(const Sampler *sampler)
{
    static const uint32_t PERIODS[] = {1, 1, 2, 3, 4}, GAUSSIAN_PERIODS[] = {1, 2, 6, 12, 12};
    uint32_t age = sampler->age, stage = (age >= INFANT_AGE / 2) + (age >= INFANT_AGE) +
                                         (age >= YOUNG_AGE) + (age >= MATURE_AGE);
    bool gaussian = likelihood_is_gaussian(&sampler->likelihood);
    return age % (gaussian ? GAUSSIAN_PERIODS : PERIODS)[stage] == 0;
}

void sampler_sweep(Sampler *sampler)
{
    Likelihood *likelihood = &sampler->likelihood;
    Terms terms = sampler_terms(sampler);
    if (!sampler->listening) {
        if (sampler->age > 0)
            score_terms(&terms, likelihood->scores);
        listen(sampler, 1);
        sampler->scored = true;
    }
    if (sampler->offsets && sampler->scored)
        draw_offsets(sampler);
    for (int at = SIDES; at-- > 0;)
        if (sampler->learners.contexts[at] && columns_are_due(sampler))
            update_contexts(&terms, at, likelihood, &sampler->random);
    sampler_draw_side(sampler, !sampler->larger, columns_are_due(sampler));
    sampler_draw_side(sampler, sampler->larger, columns_are_due(sampler));
    sampler->age++;
    sampler->sweeps++;
    sampler->settling -= sampler->settling > 0;
    bool due = listening_is_due(sampler);
    sampler->scored = due || (sampler->offsets && sampler->age % 2 == 0);
    if (sampler->scored)
        score_terms(&terms, likelihood->scores);
    if (due)
        listen(sampler, clamp(REMEMBERED_SWEEPS / sampler->age, LEAST_SHARE, MOST_SHARE));
    assert(sampler_is_sound(sampler));
}
