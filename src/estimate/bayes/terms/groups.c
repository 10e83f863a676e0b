#include "estimate/bayes/terms/groups.h"

#include "base/kernels.h"
#include "estimate/bayes/noise/pair_variance.h"

static Groups *groups_new(uint32_t *group_of, uint32_t count, uint32_t rows)
{
    if (count == rows) {
        release(group_of);
        return NULL;
    }
    return CLONE(Groups,
                 (&(Groups){count, group_of, NEW_ZEROED(float, count), NEW_ZEROED(float, count),
                            NEW_ZEROED(float, count), 0, 1}),
                 1);
}

Groups *groups_by_pair(const Rewards *rewards)
{
    uint32_t *group_of = NEW(uint32_t, rewards->count), count = 0;
    for (uint32_t i = 0; i < rewards->count; i++) {
        count += i == 0 || rewards->id[WORKERS][i] != rewards->id[WORKERS][i - 1] ||
                 rewards->id[JOBS][i] != rewards->id[JOBS][i - 1];
        group_of[i] = count - 1;
        check_cancel_at(i);
    }
    return groups_new(group_of, count, rewards->count);
}

/* A worker's rows lie together, so a day's group is the worker's if it is newer than the first. */
Groups *groups_by_workers_day(const Rewards *rewards, const Days *days)
{
    uint32_t *group_of = NEW(uint32_t, rewards->count), *latest = NEW_ZEROED(uint32_t, days->count),
             count = 0;
    for (uint32_t i = 0, first = 0; i < rewards->count; i++) {
        uint32_t day = days->day_of[i];
        first = i > 0 && rewards->id[WORKERS][i] != rewards->id[WORKERS][i - 1] ? count : first;
        if (latest[day] <= first)
            latest[day] = ++count;
        group_of[i] = latest[day] - 1;
        check_cancel_at(i);
    }
    return groups_new(group_of, count, rewards->count);
}

/* The variance is the mean product of two residuals of one group. */
static void learn_variance(Groups *groups, const Likelihood *likelihood)
{
    struct {
        double gradient, precision, products, weights;
    } *sums = allocate_zeroed(groups->count, sizeof *sums), *sum;
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        double precision = likelihood->precisions[i],
               gradient = precision * (likelihood->targets[i] - likelihood->scores[i] +
                                       groups->effects[groups->group_of[i]]);
        sum = &sums[groups->group_of[i]];
        sum->products += 2 * gradient * sum->gradient;
        sum->weights += 2 * precision * sum->precision;
        sum->gradient += gradient;
        sum->precision += precision;
        check_cancel_at(i);
    }
    Slope slope = {0};
    for (uint32_t group = 0; group < groups->count; group++) {
        sum = &sums[group];
        groups->residuals[group] =
            (float)clamp(sum->gradient / sum->precision, -LARGEST_DRAWN, LARGEST_DRAWN);
        groups->precisions[group] = (float)sum->precision;
        double root = sqrt(sum->weights), shrink = 1 / (1 + groups->variance * sum->precision);
        if (root > 0)
            slope_add(&slope, root * shrink, sum->products / root * shrink);
        check_cancel_at(group);
    }
    groups->variance = believed_variance(slope, &groups->uncertainty);
    release(sums);
}

void draw_group_effects(Groups *groups, Likelihood *likelihood, float *offsets, Random *random)
{
    double before = groups->variance;
    learn_variance(groups, likelihood);
    if (before == 0 && groups->variance == 0)
        return;
    float *steps = NEW(float, groups->count);
    random_normals(random, steps, groups->count);
    for (uint32_t group = 0; group < groups->count; group++) {
        double variance = groups->variance / (1 + groups->variance * groups->precisions[group]),
               mean = groups->residuals[group] * groups->precisions[group] * variance;
        steps[group] = (float)(mean + sqrt(variance) * steps[group]) - groups->effects[group];
        groups->effects[group] += steps[group];
        check_cancel_at(group);
    }
    for (uint32_t i = 0; i < likelihood->rewards.count; i++) {
        offsets[i] += steps[groups->group_of[i]];
        likelihood->scores[i] += steps[groups->group_of[i]];
        check_cancel_at(i);
    }
    release(steps);
}
