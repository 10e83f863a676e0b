/* The chain's length is counted in work, never in time, so that a seed fixes the result. */
#include "estimate/bayes/bayes.h"

#include "estimate/bayes/columns/blending.h"
#include "estimate/bayes/families/choice.h"
#include "estimate/bayes/slips.h"
#include "estimate/bayes/summary.h"
#include "estimate/bayes/terms/attributes.h"
#include "estimate/bayes/terms/priors.h"

enum {
    TINY_SWEEPS = 40,
    FEWEST_SWEEPS = 60,
    MOST_SWEEPS = 1100,
    MANY_IDS = 1000, /* past this, the priors are well determined and wander little */
    MOST_SWEEPS_OF_MANY_IDS = 500,
    MOST_UPDATES = 300, /* of the columns */
    UPDATES_A_START = 30,
    ADAPT_EVERY = 10,
    SWEEPS_AFTER_GROWTH = 25,
    SWEEPS_TO_FIND = 20, /* a direction, for a prospecting factor */
    LAST_PROSPECT = 300,
    MOST_FINDS = 6, /* of the scout */
    MOST_DOUBLINGS = 2
};
/* In observations: what it costs to draw an id's numbers, and one stint of a path. */
static const double ID_WORK = 40, STINT_WORK = 60;
static const double WORK_BUDGET = 6e7, COLUMNS_BUDGET = 4e9, BURN_IN_SHARE = 0.3;
/* Of the planned sweeps: the burn-in of each later start of the columns. */
static const double RESTART_SHARE = 0.25;
/* Shares of the rules that are wanted: they hold each other in place; and they are too few. */
static const double CROWDED = 0.33, FULL = 0.85;
static const double PROSPECTING_SHARE = 0.75, GROWTH = 0.1, LEAST_GROWTH = 0.3;
/* Outcomes leave the factors vague, so their mean needs more draws. */
static const double SWEEPS_OF_OUTCOMES = 1.5;

/* Large data pin the posterior down in few sweeps; tiny data have little to find. */
static uint32_t plan_sweeps(Sampler *sampler)
{
    double count = sampler->likelihood.rewards.count,
           slots = sampler->sides[WORKERS].slots + sampler->sides[JOBS].slots,
           blocks = fmax(sampler->sides->width / 12.0, 0.8), of_columns = 0;
    double work = (2 * count + (sampler->timeline ? STINT_WORK : ID_WORK) * slots) * blocks *
                  sqrt(blocks),
           most = TINY_SWEEPS + 3 * count;
    double longer = sampler->likelihood.family == FAMILIES[FAMILY_BINARY] ? SWEEPS_OF_OUTCOMES : 1;
    double sweeps = clamp(longer * WORK_BUDGET / work, FEWEST_SWEEPS,
                          longer * (slots > MANY_IDS ? MOST_SWEEPS_OF_MANY_IDS : MOST_SWEEPS));
    for (int side = 0; side < SIDES; side++) {
        if (sampler->learners.attributes[side])
            of_columns += learner_work(sampler->learners.attributes[side],
                                       attribute_layers(&sampler->sides[side]));
        if (sampler->learners.contexts[side])
            of_columns += learner_work(sampler->learners.contexts[side], 1);
    }
    if (of_columns > 0) {
        double updates = fmin(clamp(COLUMNS_BUDGET / of_columns,
                                    sampler->least_starts * UPDATES_A_START, MOST_UPDATES),
                              most / 2);
        sampler->columns_every = (uint32_t)fmax(fmin(sweeps, most) / updates, 2);
        sweeps = updates * sampler->columns_every;
    }
    return (uint32_t)fmin(sweeps, most);
}

/*
 * At least this share of the planned sweeps, and long enough to adapt. Prospecting takes most of
 * that, and goes on while the factors grow.
 */
static void burn_in(Sampler *sampler, double share)
{
    uint32_t planned = plan_sweeps(sampler),
             prospect_until = (uint32_t)(share * planned * PROSPECTING_SHARE);
    double record = 0;
    RankVerdict verdict = RANK_SUFFICES;
    sampler_set_burn_in(sampler, true);
    for (uint32_t sweep = 0, least = ADAPT_EVERY, finds = 0, next_scouting = 0, next_turn = 0;
         sweep < least || verdict == RANK_UNDECIDED || sweep < share * planned ||
         sweep < prospect_until + ADAPT_EVERY;) {
        report_progress("sampling", sweep, planned);
        sampler->prospecting = sweep < prospect_until;
        sampler_sweep(sampler);
        if (++sweep % ADAPT_EVERY != 0)
            continue;
        sampler_learn_axes(sampler);
        /* Each turn stretches terms of the columns that cancel, faster than their prior pulls them
         * back. */
        bool lines_up = sweep >= next_turn || !learners_exist(&sampler->learners);
        verdict = sampler_adapt(sampler, lines_up);
        next_turn = verdict == RANK_RAISED ? 0 : lines_up ? sweep + sweep / 3 : next_turn;
        if (verdict == RANK_RAISED) {
            least = sweep + SWEEPS_AFTER_GROWTH;
            planned = plan_sweeps(sampler);
        } else if (finds < MOST_FINDS && sweep >= next_scouting) {
            bool found = sampler_scout(sampler);
            finds += found;
            next_turn = found ? 0 : next_turn;
            least = found ? GREATER(least, sweep + ADAPT_EVERY) : least;
            next_scouting = sweep + 3 * sampler->columns_every;
        }
        if (!sampler_is_grown(sampler))
            least = GREATER(least, sweep + ADAPT_EVERY);
        bool hopeful = sweep == ADAPT_EVERY
                           ? factors_start_too_small(sampler->sides, &sampler->likelihood)
                           : sampler->signal > record + GROWTH * record + LEAST_GROWTH;
        if (hopeful && share > 0 && sweep < LAST_PROSPECT)
            prospect_until = GREATER(prospect_until, sweep + SWEEPS_TO_FIND);
        record = fmax(record, sampler->signal);
    }
    sampler_set_burn_in(sampler, false);
}

/* Blends, and rules that crowd, settle in one of many fits that are about as good, and no chain
 * leaves it. So the draws come from several starts, as far as the work allows. Once the rules are
 * full, most of the error is in how starts differ, which is worth any work. */
static uint32_t plan_starts(Sampler *sampler)
{
    double crowding = sampler_crowding(sampler);
    sampler->least_starts = crowding > FULL ? MOST_STARTS : 1;
    uint32_t sweeps = plan_sweeps(sampler),
             affordable = sweeps / sampler->columns_every / UPDATES_A_START;
    return crowding > CROWDED || sampler_leans_on_blends(sampler)
               ? (uint32_t)clamp(affordable, 1, MOST_STARTS)
               : 1;
}

/* All draws must have the same number of factors. */
static void start_afresh(Sampler *sampler, bool keeps_draws)
{
    uint32_t limit = sampler->rank_limit;
    sampler_restart_columns(sampler, keeps_draws);
    sampler->rank_limit = sampler_rank(sampler);
    burn_in(sampler, RESTART_SHARE);
    sampler->rank_limit = limit;
}

static Posterior keep_draws(Sampler *sampler, uint32_t sweeps, uint32_t starts)
{
    Posterior posterior = posterior_new(sampler, sweeps);
    for (uint32_t sweep = 1; sweep <= sweeps; sweep++) {
        report_progress("sampling", sampler->sweeps + 1, sampler->sweeps + 1 + sweeps - sweep);
        sampler_sweep(sampler);
        if (posterior.draws < sweep * posterior.planned / sweeps)
            posterior_add(&posterior);
        if (sweep < sweeps && sweep * starts / sweeps > (sweep - 1) * starts / sweeps)
            start_afresh(sampler, true);
    }
    return posterior;
}

/* Draws that disagree become part of the burn-in, and twice as many sweeps follow. */
static Model *sample(const Pairs *history, Standard standard, const FitOptions *options)
{
    Sampler *sampler =
        sampler_new(history, standard, options, random_stream(options->seed, STREAM_GIBBS, 0));
    burn_in(sampler, BURN_IN_SHARE);
    uint32_t starts = plan_starts(sampler);
    double kept_share = 1 - BURN_IN_SHARE - RESTART_SHARE * (starts - 1);
    for (int doublings = 0;; doublings++) {
        uint32_t sweeps = (uint32_t)(kept_share * plan_sweeps(sampler)) << doublings;
        Scope scope = scope_open();
        Posterior posterior = keep_draws(sampler, sweeps, starts);
        Probes probes = posterior_probe(&posterior);
        /* The sweeps of a tiny market cost next to nothing. */
        if (probes.settled ||
            (doublings >= MOST_DOUBLINGS &&
             (double)sweeps * sampler->likelihood.rewards.count > WORK_BUDGET / 1000)) {
            Model *model = model_out_of(scope, summarise(&posterior, history, probes));
            model->iterations = sampler->sweeps;
            model->converged = probes.settled;
            return model;
        }
        scope_close(scope);
        if (starts > 1)
            start_afresh(sampler, false);
        else
            burn_in(sampler, 0);
    }
}

/* Rewards that are all the same leave nothing to sample; complete() gives them their doubt. */
static Model *fit_level(const Pairs *history, Placement placement, const FitOptions *options)
{
    Model *model = model_new(history->ids, 0);
    model->family = placement.family;
    model->scale = placement.scale;
    model->mean = link_score(placement.scale.link,
                             scale_mean(placement.scale, numbers_at(&history->mean, 0)));
    model->noise_sd = fmax(options->noise_sd, 0);
    return model;
}

Model *fit_bayes(const Pairs *history, const FitOptions *options)
{
    if (options->family != FAMILY_AUTO && options->family != FAMILY_BOUNDED)
        check_rewards(plain_placement((FamilyId)options->family), observations_in(history));
    Slips slips = options->robust ? find_slips(history, SLIP_GAP) : (Slips){.rest = history};
    if (!options->quiet)
        warn_of_slips(
            &slips, "Correct the data, or keep such rewards with complete(..., robust => false).");
    Placement placement = choose_placement(slips.rest, options);
    bool level = rewards_are_alike(observations_in(slips.rest)) &&
                 placement.family == FAMILY_NORMAL &&
                 (options->effects || numbers_at(&slips.rest->mean, 0) == 0);
    Model *model =
        level ? fit_level(slips.rest, placement, options)
              : sample(slips.rest,
                       standard_of(observations_in(slips.rest), placement, options->effects),
                       options);
    model->outliers = slips.count;
    if (has_times(history) && model->past.clock == CLOCK_NONE) {
        model->past.clock = history->log->clock;
        model->past.as_of = timeline_of(history)->latest;
    }
    return model;
}
