/*
 * Alternating ridge regressions, in standard units, for
 *   1/2 sum of weight * (reward - mean - a_i - b_j - u_i . v_j)^2
 *     + lambda/2 (|U|^2 + |V|^2) + worker penalty/2 |a|^2 + job penalty/2 |b|^2
 * At its least, lambda/2 (|U|^2 + |V|^2) is lambda times the nuclear norm of U V'.
 */
#ifndef MATCHMC_ALS_H
#define MATCHMC_ALS_H

#include "base/random.h"
#include "estimate/observations.h"

typedef struct {
    uint32_t rank;
    double lambda;
    bool effects;
    double effect_penalty[SIDES];
} AlsSettings;

typedef struct {
    AlsSettings settings;
    Matrix table[SIDES]; /* a row (effect, factors) for each id */
    double mean;
    uint32_t sweeps;
    Random random;
    double *solutions, *precision, *pull;
    RidgeWorkspace *work;
} Als;

/* Starts from random factors. */
Als als_new(const Observations *observed, AlsSettings settings, int32_t seed);
/* Solves both sides once, moving `relaxation` times the way there. Returns twice the objective. */
double als_sweep(Als *als, const Observations *observed, double relaxation);
/* Sweeps until the objective changes by less than the relative tolerance; false if it did not. */
bool als_solve(Als *als, const Observations *observed, double tolerance, uint32_t most_sweeps);
/* Rewrites U and V as the balanced SVD of U V', and returns its rank. */
uint32_t als_balance(Als *als);
/* Gives factors that have shrunk away a new start: from zero they could never grow again. */
void als_revive(Als *als);

static inline double als_estimate(const Als *als, uint32_t worker, uint32_t job)
{
    const double *left = matrix_row(als->table[WORKERS], worker),
                 *right = matrix_row(als->table[JOBS], job);
    double sum = als->mean + left[0] + right[0];
    for (uint32_t k = 1; k <= als->settings.rank; k++)
        sum += left[k] * right[k];
    return sum;
}

#endif
