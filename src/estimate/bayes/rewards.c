#include "estimate/bayes/rewards.h"

#include "estimate/observations.h"

enum { REWARD_BITS = 16, WEIGHT_BITS = 12 };
/* These keep single-precision sums clear of underflow and overflow. */
static const double LEAST_WEIGHT = 1e-12, FARTHEST = 1e9;

/* Of the rewards as the link's means, each held within its limits, and with capped weights. */
static Units units_under(const Pairs *history, ScaledFamily scaled_family, bool centred)
{
    const Family *family = FAMILIES[scaled_family.family];
    uint32_t count = pairs_count(history);
    Scope scope = scope_open();
    Pairs held = *history;
    double heaviest = weights_of(history).heaviest;
    double *means = family->link == LINK_IDENTITY ? NULL : NEW(double, count),
           *weights = held.weight.form == NUMBERS_CONSTANT ? NULL : NEW(double, count);
    for (uint32_t i = 0; (means || weights) && i < count; i++) {
        if (means)
            means[i] = clamp(scale_mean(scaled_family.scale, numbers_at(&history->mean, i)),
                             family->floor, family->ceiling);
        if (weights)
            weights[i] = LESSER(numbers_at(&history->weight, i), heaviest);
        check_cancel_at(i);
    }
    held.mean = means ? numbers_doubles(means) : held.mean;
    held.weight = weights ? numbers_doubles(weights) : held.weight;
    Units units = units_of(&held, centred);
    scope_close(scope);
    return units;
}

Standardisation standard_of(const Pairs *history, ScaledFamily scaled_family, bool effects)
{
    Scale scale = scaled_family.scale;
    Units units = units_under(history, scaled_family, effects || scale.link != LINK_IDENTITY);
    if (scale.link == LINK_IDENTITY)
        return (Standardisation){scaled_family, units.centre, units.scale, 0,
                                 units.centre,  units.scale};
    /* Half a reward on either limit keeps the centre finite. */
    double count = pairs_count(history);
    if (scale.link == LINK_LOGIT) {
        double centre =
            effects ? to_bits(link_score(LINK_LOGIT, (units.centre * count + 0.5) / (count + 1)),
                              REWARD_BITS)
                    : 0;
        return (Standardisation){scaled_family, scale.origin, scale.unit, centre, centre, 1};
    }
    double centre = link_score(LINK_LOG, units.centre > 0 ? units.centre : 0.5 / count);
    return (Standardisation){scaled_family,         scale.origin,         scale.unit * exp(centre),
                             effects ? 0 : -centre, effects ? centre : 0, 1};
}

static float standard_reward(const Standardisation *standard, double reward)
{
    const double shift = ROUNDING_SHIFT / (1 << (REWARD_BITS - 1));
    reward = clamp((reward - standard->low) / standard->span, -FARTHEST, FARTHEST);
    return (float)(standard->scaled_family.scale.link == LINK_IDENTITY
                       ? (reward + shift) - shift
                       : to_bits(reward, REWARD_BITS));
}

static float standard_weight(const Weights *weights, double weight)
{
    return (float)to_bits(GREATER(LESSER(weight, weights->heaviest) / weights->mean, LEAST_WEIGHT),
                          WEIGHT_BITS);
}

static void note_repeats(Rewards *rewards, uint32_t at, Summary pair, double span)
{
    if (!rewards->rows) {
        rewards->rows = NEW(float, rewards->count);
        rewards->own_noise = NEW_ZEROED(float, rewards->count);
        for (uint32_t i = 0; i < rewards->count; i++)
            rewards->rows[i] = 1;
    }
    double rows = rows_of(pair),
           sd = fmin(sqrt(pair.spread / pair.weight / (rows - 1)) / fabs(span), FARTHEST);
    rewards->rows[at] = (float)to_bits(fmin(rows, FARTHEST), WEIGHT_BITS);
    rewards->own_noise[at] = (float)to_bits(sd > 1 / FARTHEST ? sd * sd : 0, WEIGHT_BITS);
}

Rewards rewards_of(const Pairs *history, const Standardisation *standard)
{
    uint32_t count = pairs_count(history);
    Rewards rewards = {.count = count,
                       .ids = {history->ids[WORKERS].count, history->ids[JOBS].count},
                       .id = {NEW(uint32_t, count), NEW(uint32_t, count)},
                       .seen = {NEW_ZEROED(uint32_t, history->ids[WORKERS].count),
                                NEW_ZEROED(uint32_t, history->ids[JOBS].count)},
                       .reward = NEW(float, count),
                       .weight = NEW(float, count),
                       .weights = weights_of(history)};
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary pair = as_observations(&rewards.weights, pairs_summary(history, cell.number));
        rewards.id[WORKERS][cell.number] = cell.row;
        rewards.id[JOBS][cell.number] = cell.column;
        rewards.seen[WORKERS][cell.row]++;
        rewards.seen[JOBS][cell.column]++;
        rewards.reward[cell.number] = standard_reward(standard, pair.mean);
        rewards.weight[cell.number] = standard_weight(&rewards.weights, pair.weight);
        if (pair.weight > 1.001 * pair.row_weight && pair.row_weight > 0)
            note_repeats(&rewards, cell.number, pair, standard->span);
    }
    return rewards;
}
