/* Inputs for the unit tests. */
#ifndef MATCHMC_SAMPLES_H
#define MATCHMC_SAMPLES_H

#include "base/random.h"
#include "check.h"
#include "match/market.h"

/* An absent pair in a matrix of scores. */
#define ABSENT (-INFINITY)

Random test_random(void);
/* Ids count from 1, and all are known even if they have no pair. */
Pairs *pairs_of_matrix(Matrix scores);
Matrix matrix_of_model(const Model *model);
/* Standardisation normal effects and factors. */
Model *gaussian_model(uint32_t workers, uint32_t jobs, uint32_t rank, Random *random);
/* Uniform, heavy-tailed, clustered, repeated or far from 0; of any rank and size. */
Model *shaped_model(uint32_t workers, uint32_t jobs, Random *random);
/* Each cell is seen with this probability, with noise, and with a weight from 1 to most_weight. */
Pairs *noisy_sample(const Model *truth, double share, double noise_sd, uint32_t most_weight,
                    Random *random);

/* A market, and its scores as plain matrices with ABSENT for every pair that cannot be made. */
typedef struct {
    Market market;
    Scores scores[SIDES];
    Matrix plain[SIDES];
} SampleMarket;

/* Draws every feature at random: the kinds of scores, ties, capacities, allowed and forbidden. */
SampleMarket sample_market(uint32_t workers, uint32_t jobs, uint32_t most_capacity, int score_count,
                           Random *random);
/* The same, on the scores that large markets are solved differently for: such models, or few pairs.
 */
SampleMarket shaped_market(uint32_t workers, uint32_t jobs, uint32_t most_capacity, int score_count,
                           Random *random);
/* Checks that the matching is sorted and legal, and returns its quantities. */
Matrix legal_quantities(const SampleMarket *sample, Matching matching, uint32_t pair_capacity);

enum { SAMPLE_SCALES = 5 };

/* Every link, with and without an origin and a unit. */
static inline Scale sample_scale(uint64_t choice)
{
    const Scale scales[SAMPLE_SCALES] = {PLAIN_SCALE,
                                         {LINK_LOGIT, 0, 1},
                                         {LINK_LOGIT, -1, 2},
                                         {LINK_LOG, 0, 1},
                                         {LINK_LOG, 7.5, -1}};
    return scales[choice % SAMPLE_SCALES];
}

#endif
