/* What holds between any two sweeps. Test builds check it. */
#include "estimate/bayes/sampler.h"

/* Rows are finite, and padded with zeros, which the kernels read. */
static bool rows_are_sound(const float *rows, size_t count, size_t width, size_t stride)
{
    for (size_t at = 0; at < count * stride; at++)
        if (at % stride < width ? !isfinite(rows[at]) : rows[at] != 0)
            return false;
    return true;
}

static bool side_is_sound(const Side *side)
{
    for (size_t k = 0; k < side->width; k++)
        if (!(side->variance[k] > 0 && isfinite(side->variance[k]) && isfinite(side->mean[k])))
            return false;
    return rows_are_sound(side->table, side->count, side->width, side->stride);
}

/* A dead rule adds nothing, and blocks lie together. */
static bool learner_is_sound(const ColumnLearner *learner)
{
    for (uint32_t at = 0; at < learner->term_count; at++) {
        const Term *term = &learner->terms[at];
        if (term->block != at && term->block != term[-1].block)
            return false;
        if (term_kind(learner, at) == RULE && is_idle(term->conditions) &&
            !is_zero(learner->coefficients + (size_t)at * learner->stride, learner->width))
            return false;
    }
    return rows_are_sound(learner->coefficients, learner->term_count, learner->width,
                          learner->stride);
}

bool sampler_is_sound(const Sampler *sampler)
{
    const Likelihood *likelihood = &sampler->likelihood;
    bool sound = sampler->sides[WORKERS].width == sampler->sides[JOBS].width;
    for (uint32_t i = 0; i < likelihood->rewards.count; i++)
        sound &= likelihood->precisions[i] > 0 && isfinite(likelihood->targets[i]);
    for (int at = 0; at < SIDES; at++) {
        sound &= side_is_sound(&sampler->sides[at]);
        for (ColumnLearner **each = learners_at(sampler, at, (ColumnLearner *[3]){0}); *each;
             each++)
            sound &= learner_is_sound(*each) && (*each)->width == sampler->sides[at].width;
    }
    return sound;
}
