/*
 * A Gibbs sampler, in standard units, for the observations that likelihood.h provides:
 *   reward ~ N(a_i + b_j + u_i . v_j, noise / (weight * r_i * r_j))
 * where on each side
 *   k-th factor ~ N(0, t_k)
 *   effect ~ N(level + slope . factors, s)
 *   steadiness r ~ Gamma(likeness / 2, likeness / 2)
 * and noise, t, s, level, slope and likeness have weak priors of their own. A small t_k switches a
 * factor off. The slope lets the effects, which are easy to learn, inform the factors, which are
 * not. The steadiness keeps an erratic id from passing for structure. Without effects, each factor
 * has a learned mean instead.
 */
#ifndef MATCHMC_GIBBS_H
#define MATCHMC_GIBBS_H

#include "estimate/bayes/sampler.h"

/* The caller has set the fields down to `random`. A chain with no tables is started afresh. */
void sampler_start(Sampler *sampler);
void sampler_sweep(Sampler *sampler);
/* Lines the factors up by strength, and adds more if all are in use. True if it added any. */
bool sampler_adapt(Sampler *sampler);
/* The latest sweep's rows for a side, with the conditional mean in place of the larger one's draw.
 */
const float *sampler_steady_table(const Sampler *sampler, int side);

#endif
