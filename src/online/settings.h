/* What a policy was created with. */
#ifndef MATCHMC_SETTINGS_H
#define MATCHMC_SETTINGS_H

#include "estimate/options.h"

/* Stored values hold these numbers: append only. */
typedef enum { THOMPSON, COMB_LRB, COMP_LRB, CUCB, CTS, COMP_B, ALGORITHM_COUNT } Algorithm;

extern const char *const ALGORITHM_NAMES[ALGORITHM_COUNT];

enum { ROUNDS_NOT_SET = -1 };

typedef struct {
    Algorithm algorithm;
    bool stable;
    int32_t horizon, explore_rounds; /* or ROUNDS_NOT_SET */
    int32_t rank;                    /* or RANK_NOT_SET */
    double lambda, noise_sd;         /* or NOT_SET */
    int32_t seed;
    int32_t family;   /* or FAMILY_AUTO */
    double half_life; /* in rounds, or NOT_SET */
} PolicySettings;

static inline bool explores_then_commits(Algorithm algorithm)
{
    return algorithm == COMB_LRB || algorithm == COMP_LRB || algorithm == COMP_B;
}

/* With nothing else set. */
PolicySettings settings_defaults(Algorithm algorithm);
/* What the policy's fits by this method are asked for. */
FitOptions settings_fit_options(const PolicySettings *settings, Method method);
/* Fills in what the algorithm implies, and fails if it needs a horizon and has none. */
PolicySettings settings_resolve(PolicySettings settings);

void settings_write(Writer *writer, const PolicySettings *settings);
PolicySettings settings_read(Reader *reader);

#endif
