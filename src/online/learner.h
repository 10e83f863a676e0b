/* What a policy knows of one side's rewards. Never modified: learning makes a new one. */
#ifndef MATCHMC_LEARNER_H
#define MATCHMC_LEARNER_H

#include "match/market.h"
#include "online/thompson.h"

typedef struct {
    const Pairs *history;       /* with every id that the policy has met */
    const Pairs *halves[2];     /* COMP_LRB's early and late rounds, until it commits; or NULL */
    const Checkpoint *thompson; /* or NULL */
    const Model *scores; /* the latest draws, or the fit committed to; NULL while exploring */
} Learner;

Learner learner_new(const Ids ids[SIDES]);
/* Takes the rewards that came in during a round; rounds count from 0. */
Learner learner_observe(const Learner *learner, const Pairs *rewards,
                        const PolicySettings *settings, uint32_t round, Random random);
const Model *learner_model(const Learner *learner, const PolicySettings *settings);

void learner_write(Writer *writer, const Learner *learner);
Learner learner_read(Reader *reader);

#endif
