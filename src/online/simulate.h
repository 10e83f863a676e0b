/* Runs a policy against a known market, one round at a time, and keeps the score. */
#ifndef MATCHMC_SIMULATE_H
#define MATCHMC_SIMULATE_H

#include "online/policy.h"

typedef struct {
    uint8_t *policy; /* in its stored form, as a scheduled job would keep it */
    size_t policy_length;
    Market market;
    Lookup truth[SIDES];
    bool rewards_jobs;
    double noise_sd;
    int32_t seed;
    double *best, *worker_regret; /* by worker */

    uint32_t round;
    double reward, regret, max_worker_regret;
} Simulation;

/* job_truth may be NULL. */
Simulation *simulation_new(const Policy *policy, Scores truth, const Pairs *job_truth,
                           double noise_sd, int32_t seed);
void simulation_step(Simulation *simulation);

#endif
