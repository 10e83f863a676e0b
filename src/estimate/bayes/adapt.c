#include "estimate/bayes/adapt.h"

#include "estimate/bayes/columns/resolution.h"
#include "estimate/bayes/columns/restart.h"
#include "estimate/bayes/columns/screening.h"
#include "estimate/bayes/rank.h"
#include "estimate/bayes/terms/hyperparameters.h"

enum {
    PATIENCE = 2 * WINDOW, /* sweeps in which a change is to show */
    LAST_PROSPECT = 300,
    MOST_FINDS = 6,       /* of the screening */
    UPDATES_TO_REGROW = 8 /* of the rules, before the ids see them */
};
static const double PROSPECTING_SHARE = 0.75;
/* What counts as progress: of the factors' signal, as a share and in all; of the deviance, a row.
 */
static const double GROWTH = 0.1, LEAST_GROWTH = 0.3, LEAST_GAIN = 0.002;

static void set_burn_in(Sampler *sampler, bool burns_in)
{
    for (int at = 0; at < SIDES; at++)
        for (ColumnLearner **each = learners_at(sampler, at, (ColumnLearner *[3]){0}); *each;
             each++)
            (*each)->burns_in = burns_in;
}

Adaptation adaptation_begin(Sampler *sampler, WarmUp plan)
{
    sampler->prospecting = plan.searches;
    set_burn_in(sampler, plan.searches);
    return (Adaptation){.plan = plan,
                        .until = plan.least,
                        .prospect_until =
                            (uint32_t)(plan.searches * PROSPECTING_SHARE * plan.least),
                        .deviance = INFINITY};
}

static void wait_for(Adaptation *adaptation, uint32_t sweeps)
{
    adaptation->until = GREATER(adaptation->until, adaptation->sweeps + sweeps);
}

static bool find_interaction(Sampler *sampler)
{
    Likelihood *likelihood = &sampler->likelihood;
    Terms terms = sampler_terms(sampler);
    if (!learners_exist(&sampler->learners) || sampler_rank(sampler) < FIRST_RANK)
        return false;
    score_terms(&terms, likelihood->scores);
    sampler->scored = false;
    for (int at = SIDES; at-- > 0;) {
        ColumnLearner *contexts = sampler->learners.contexts[at],
                      *attributes = sampler->learners.attributes[at];
        if (contexts && screen_interactions(contexts, NULL, &sampler->sides[!at], likelihood,
                                            &sampler->random)) {
            update_contexts(&terms, at, likelihood, &sampler->random);
            return true;
        }
        if (attributes && screen_interactions(attributes, likelihood->rewards.id[at],
                                              &sampler->sides[!at], likelihood, &sampler->random)) {
            sampler_draw_side(sampler, at, true);
            return true;
        }
    }
    return false;
}

static void search_columns(Sampler *sampler, Adaptation *adaptation, bool screens)
{
    bool pending = adapt_eigenfunctions(sampler->learners.contexts, SIDES);
    for (int at = 0; at < SIDES; at++)
        pending |= adapt_eigenfunctions(&sampler->learners.attributes[at], 1);
    if (screens && adaptation->finds < MOST_FINDS && find_interaction(sampler)) {
        adaptation->finds++;
        adaptation->next_turn = 0;
        pending = true;
    }
    wait_for(adaptation, pending ? WINDOW : 0);
    double deviance = deviance_of(&sampler->likelihood);
    if (deviance < adaptation->deviance - LEAST_GAIN * sampler->likelihood.rewards.count) {
        adaptation->deviance = deviance;
        wait_for(adaptation, GREATER((uint32_t)PATIENCE, adaptation->sweeps / 2));
    }
}

/* Prospecting goes on while the factors grow, which takes long where each id has few rewards. */
static void search_factors(Sampler *sampler, Adaptation *adaptation)
{
    uint32_t sweep = adaptation->sweeps;
    bool hopeful = sweep == WINDOW
                       ? factors_start_too_small(sampler->sides, &sampler->likelihood)
                       : sampler->signal > (1 + GROWTH) * adaptation->signal + LEAST_GROWTH;
    if (hopeful && sweep < LAST_PROSPECT)
        adaptation->prospect_until = GREATER(adaptation->prospect_until, sweep + PATIENCE);
    adaptation->signal = fmax(adaptation->signal, sampler->signal);
    adaptation->until = GREATER(adaptation->until, adaptation->prospect_until + WINDOW);
}

bool adapt(Sampler *sampler, Adaptation *adaptation)
{
    uint32_t sweep = ++adaptation->sweeps;
    if (adaptation->plan.searches)
        report_progress("warming up", sweep, GREATER(sweep, adaptation->until));
    if (sweep % WINDOW == 0) {
        /* Each turn stretches terms of the columns that cancel, faster than their prior pulls
         * them back. */
        bool has_columns = learners_exist(&sampler->learners),
             lines_up = sweep >= adaptation->next_turn || !has_columns;
        RankVerdict verdict = adapt_rank(sampler, lines_up);
        if (lines_up || verdict == RANK_RAISED)
            adaptation->next_turn = verdict == RANK_RAISED ? 0 : sweep + sweep / 3;
        if (verdict != RANK_SUFFICES)
            wait_for(adaptation, verdict == RANK_RAISED ? PATIENCE + WINDOW : WINDOW);
        if (adaptation->plan.searches && has_columns)
            search_columns(sampler, adaptation, verdict != RANK_RAISED);
        if (adaptation->plan.searches)
            search_factors(sampler, adaptation);
    }
    bool goes_on = sweep < LESSER(adaptation->until, adaptation->plan.most);
    sampler->prospecting = goes_on && sweep < adaptation->prospect_until;
    set_burn_in(sampler, goes_on && adaptation->plan.searches);
    return goes_on;
}

bool restart_if_stuck(Sampler *sampler)
{
    bool stuck = false;
    for (int at = 0; at < SIDES; at++)
        for (ColumnLearner **each = learners_at(sampler, at, (ColumnLearner *[3]){0}); *each;
             each++)
            stuck |= learner_is_entrenched(*each);
    if (!stuck)
        return false;
    /* The draws of all chains must have the same factors and inducing points. */
    sampler->rank_limit = sampler_rank(sampler);
    for (int at = 0; at < SIDES; at++)
        for (ColumnLearner **each = learners_at(sampler, at, (ColumnLearner *[3]){0}); *each;
             each++) {
            learner_restart(*each, &sampler->random);
            (*each)->burns_in = (*each)->eigenfunctions_are_final = true;
        }
    sampler->scored = false;
    Terms terms = sampler_terms(sampler);
    for (int update = 0; update < UPDATES_TO_REGROW; update++)
        for (int at = SIDES; at-- > 0;)
            if (sampler->learners.contexts[at])
                update_contexts(&terms, at, &sampler->likelihood, &sampler->random);
    return true;
}
