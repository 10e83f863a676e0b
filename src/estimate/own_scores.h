/* A pair's estimate leans from the formula toward its own rewards, by the share that they earn. */
#ifndef MATCHMC_ESTIMATE_OWN_SCORES_H
#define MATCHMC_ESTIMATE_OWN_SCORES_H

#include "base/random.h"
#include "data/model.h"

/* What a pair's own rows say, all as the link's means. */
typedef struct {
    double mean, rows;
    double weight; /* in rewards of the model's unit weight, times the pair's precision factor */
    double shown;  /* the variance of the rows, over their count */
    double stale;  /* on the inner scale: the variance by which the pair has drifted since */
} PairEvidence;

PairEvidence evidence_of_pair(const Model *model, uint32_t worker, uint32_t job, Summary pair);

typedef struct {
    double score, variance, std_error; /* the first two on the inner scale */
} OwnScore;

/* False if the pair's own rows change too little to store. */
bool own_score_of(const Model *model, uint32_t worker, uint32_t job, PairEvidence pair,
                  OwnScore *own);

/* For the pairs of a history, whose ids are the model's. With random numbers, the scores are drawn
 * with this share of their variance. */
const Pairs *own_scores_of(const Model *model, const Pairs *history, Random *random,
                           double uncertainty);

#endif
