/* The hierarchical model of docs/methods.md. Nothing outside this folder needs another header. */
#ifndef MATCHMC_BAYES_BAYES_H
#define MATCHMC_BAYES_BAYES_H

#include "base/random.h"
#include "estimate/family/family.h"
#include "estimate/options.h"

/* The posterior mean. Here and below, the history must have a pair. */
Model *fit_bayes(const Pairs *history, ScaledFamily scaled_family, const FitOptions *options);

/* The mean log density of a reward given the others, by a short chain. */
double pilot_score(const Pairs *history, ScaledFamily scaled_family, const FitOptions *options);

/* The state of a chain, as a policy stores it from round to round. */
typedef struct Checkpoint Checkpoint;

/* Whether it can go on with these rewards too: they keep within its family's limits, and with those
 * since its warm-up, they weigh at most this share of the history that it had then. */
bool checkpoint_admits(const Checkpoint *checkpoint, const Pairs *rewards, double share);
/* Of the chain's scores, in those of a model. */
double checkpoint_unit(const Checkpoint *checkpoint);
void checkpoint_write(Writer *writer, const Checkpoint *checkpoint);
/* NULL for that of an earlier format, which the next round makes anew from the history. */
const Checkpoint *checkpoint_read(Reader *reader, const Ids ids[SIDES]);

typedef struct {
    const Checkpoint *checkpoint; /* or NULL; it moves on */
    const Ids *ids;               /* the checkpoint's, by side */
    double fresh_weight;          /* of the rewards that it has not seen */
    ScaledFamily scaled_family;   /* for a new chain */
    bool adapts;                  /* an old chain may add factors */
    uint32_t draws, spare_factors;
    Random random;
} Resumption;

/* The mean of a few draws. Where pairs have effects, it ends with the spare factors, as zeros. */
Model *draw_bayes(const Pairs *history, const FitOptions *options, Resumption *resumption);

#endif
