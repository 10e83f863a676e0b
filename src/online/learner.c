#include "online/learner.h"

#include "base/memory.h"
#include "data/model_format.h"
#include "estimate/complete.h"
#include "estimate/nuclear/enhance.h"

/* Held-out error drops weak factors that still decide a matching, so COMB_LRB keeps this many. */
enum { FEWEST_FACTORS = 3 };
static const double FORGOTTEN = 1e-6;

Learner learner_new(const Ids ids[SIDES])
{
    return (Learner){.history = pairs_none(ids)};
}

static Model *fit(const Pairs *history, const PolicySettings *settings)
{
    static const Method methods[ALGORITHM_COUNT] = {
        [THOMPSON] = METHOD_BAYES, [COMB_LRB] = METHOD_NUCLEAR, [COMP_LRB] = METHOD_NUCLEAR,
        [CUCB] = METHOD_NAIVE,     [CTS] = METHOD_NAIVE,        [COMP_B] = METHOD_NAIVE};
    FitOptions options = settings_fit_options(settings, methods[settings->algorithm]);
    /* Whoever sets the paper's rank or lambda means the paper's plain model. */
    options.effects = options.method != METHOD_NUCLEAR ||
                      (options.rank == RANK_NOT_SET && options.lambda == NOT_SET);
    options.least_rank = settings->algorithm == COMB_LRB ? FEWEST_FACTORS : 0;
    return complete(history, &options);
}

/* If late rewards have left a half empty, there is nothing to enhance with. */
static const Model *fit_to_commit(const Learner *learner, const PolicySettings *settings)
{
    const Pairs *const *halves = learner->halves;
    if (halves[0] && halves[1] && pairs_count(halves[0]) > 0 && pairs_count(halves[1]) > 0)
        return enhance(fit(halves[0], settings), halves[1]);
    return fit(learner->history, settings);
}

/* A round older. Pairs that hardly count any more go, so that the policy stays small. */
static const Pairs *faded(const Pairs *history, double half_life)
{
    double lightest, heaviest, factor = exp2(-1 / half_life);
    numbers_range(&history->weight, pairs_count(history), &lightest, &heaviest);
    return pairs_reweighed(history, factor, FORGOTTEN * fmin(heaviest, 1) * factor);
}

Learner learner_observe(const Learner *learner, const Pairs *rewards,
                        const PolicySettings *settings, uint32_t round, Random random)
{
    Learner next = *learner;
    if (settings->family != FAMILY_AUTO && settings->family != FAMILY_BOUNDED)
        check_rewards(plain_family((FamilyId)settings->family), rewards);
    next.history =
        pairs_merge(settings->half_life == NOT_SET ? learner->history
                                                   : faded(learner->history, settings->half_life),
                    rewards);
    if (settings->algorithm == THOMPSON)
        next.scores = thompson_step(&next.thompson, learner->history->ids, next.history, rewards,
                                    settings, round, random);
    else
        next.thompson = NULL;
    if (!explores_then_commits(settings->algorithm) || learner->scores)
        return next;

    if (settings->algorithm == COMP_LRB) {
        const Pairs **half = &next.halves[(int64_t)round >= settings->explore_rounds / 2];
        *half = *half ? pairs_merge(*half, rewards) : rewards;
    }
    /* With no reward in yet, it explores on. */
    if ((int64_t)round + 1 >= settings->explore_rounds && pairs_count(next.history) > 0) {
        next.scores = fit_to_commit(&next, settings);
        next.halves[0] = next.halves[1] = NULL;
    }
    return next;
}

const Model *learner_model(const Learner *learner, const PolicySettings *settings)
{
    if (explores_then_commits(settings->algorithm) && learner->scores)
        return learner->scores;
    return fit(learner->history, settings);
}

void learner_write(Writer *writer, const Learner *learner)
{
    pairs_write(writer, learner->history);
    for (int i = 0; i < 2; i++)
        if (write_flag(writer, learner->halves[i]))
            pairs_write(writer, learner->halves[i]);
    if (write_flag(writer, learner->thompson))
        checkpoint_write(writer, learner->thompson);
    if (write_flag(writer, learner->scores))
        model_write(writer, learner->scores);
}

Learner learner_read(Reader *reader)
{
    Learner learner = {.history = pairs_read(reader)};
    for (int i = 0; i < 2; i++)
        if (read_flag(reader))
            learner.halves[i] = pairs_read(reader);
    if (read_flag(reader))
        learner.thompson = checkpoint_read(reader, learner.history->ids);
    if (read_flag(reader))
        learner.scores = model_read(reader);
    return learner;
}
