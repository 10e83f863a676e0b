/* What a fit is asked for. Every method includes this, and none includes the dispatcher. */
#ifndef MATCHMC_OPTIONS_H
#define MATCHMC_OPTIONS_H

#include "data/model.h"

enum { RANK_NOT_SET = -1, FAMILY_AUTO = -1 };

typedef struct {
    Method method;
    int32_t rank;        /* an upper limit, or RANK_NOT_SET */
    uint32_t least_rank; /* where nuclear chooses that limit, it allows at least this many */
    double lambda;       /* or NOT_SET */
    bool effects;
    double lower, upper;
    int32_t seed;

    /* Only bayes has these. */
    int32_t family; /* a FamilyId, or FAMILY_AUTO */
    bool pair_effects, robust;
    double noise_sd;                     /* or NOT_SET */
    const Attributes *attributes[SIDES]; /* or NULL */
    bool quiet;                          /* about outliers */
    bool pilot;                          /* a short run, which only compares families */
    bool without_rules;                  /* columns get only lines and levels */
    uint32_t most_sweeps;                /* or 0 */
    bool online; /* every id needs a draw of its own, even if none repeats yet */
} FitOptions;

/* No limit, no bounds, everything chosen from the data. */
FitOptions fit_defaults(Method method);
/* Fails if a noise_sd is given for a family whose noise follows its mean. */
void check_noise_suits_family(double noise_sd, int32_t family);
/* The most factors that the options and the matrix allow. */
uint32_t rank_limit(const Pairs *history, const FitOptions *options);

#endif
