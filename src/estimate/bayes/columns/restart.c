#include "estimate/bayes/columns/restart.h"

#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/pursuit.h"

/* A rule that reads a projection counts twice, since the draws take its direction as known. */
static const double ENTRENCHING_INCLUSION = 25;

static bool reads_projection(const ColumnLearner *learner, uint32_t term)
{
    bool reads = false;
    for (int slot = 0; slot < RULE_DEPTH; slot++)
        reads |= condition_column(learner->terms[term].conditions[slot]) >=
                 learner->features.encoding.column_count;
    return reads;
}

bool learner_is_entrenched(const ColumnLearner *learner)
{
    double inclusion = 0;
    for (uint32_t at = learner->features.encoding.feature_count; at < learner->term_count; at++)
        inclusion += learner->terms[at].inclusion * (reads_projection(learner, at) ? 2.0 : 1);
    return inclusion >= ENTRENCHING_INCLUSION;
}

void learner_restart(ColumnLearner *learner, Random *random)
{
    const Encoding *encoding = &learner->features.encoding;
    for (uint32_t at = encoding->feature_count; at < learner->term_count; at++) {
        if (!reads_projection(learner, at) && random_bits(random) % 2)
            continue;
        learner->terms[at] = (Term){.block = at, .local_scale = {1, 1}};
        memset(learner->coefficients + (size_t)at * learner->stride, 0,
               learner->stride * sizeof(float));
    }
    if (learner->features.pursuit)
        pursuit_restart(&learner->features);
    learner_set_outputs(learner);
}
