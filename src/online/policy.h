/*
 * Learning while matching. A policy is a value: all its randomness comes from the seed and the
 * round, so proposing twice gives the same matching, and storing it changes nothing.
 */
#ifndef MATCHMC_POLICY_H
#define MATCHMC_POLICY_H

#include "online/learner.h"

typedef struct {
    PolicySettings settings;
    uint32_t rounds_done;
    Learner learner[SIDES];  /* the jobs' is used only if their side is to be learned */
    const Pairs *job_scores; /* or NULL */
} Policy;

Policy *policy_new(const Ids ids[SIDES], PolicySettings settings, const Pairs *job_scores);

static inline const Ids *policy_ids(const Policy *policy)
{
    return policy->learner[WORKERS].history->ids;
}

static inline bool policy_learns_jobs(const Policy *policy)
{
    return policy->settings.stable && !policy->job_scores;
}

Matching policy_propose(const Policy *policy, const Market *market);
/* Either of the rewards may be NULL. The result shares memory with the inputs. */
Policy *policy_observe(const Policy *policy, const Pairs *const rewards[SIDES]);

void policy_write(Writer *writer, const Policy *policy);
Policy *policy_read(Reader *reader);

#endif
