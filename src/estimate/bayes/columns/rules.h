/*
 * Proposing a rule's conditions. One is drawn given the others, among the steps, bends, lines and
 * levels of a few columns, by histograms that take the outputs for independent. The others are the
 * rule's own, or for a birth a good rule's. The acceptance ratio corrects for the histograms, but
 * leaves out the chance of the reverse move, so this step is approximate.
 */
#ifndef MATCHMC_RULES_OF_COLUMNS_H
#define MATCHMC_RULES_OF_COLUMNS_H

#include "estimate/bayes/columns/step.h"

typedef struct RuleSearch RuleSearch;

typedef struct {
    Condition conditions[RULE_DEPTH];
    double expected_gain; /* the part of the gain in evidence that the choice has counted */
} Proposal;

RuleSearch *rule_search_new(const Update *update);
/* The residuals must be without the rule. */
Proposal propose_rule(RuleSearch *search, uint32_t term);
/* Takes one array of a term's values, and hands out the other. */
float *rule_search_scratch(RuleSearch *search, float *values);

/* From the log of a term's Bayes factor. */
static inline float inclusion_of(double evidence)
{
    return (float)clamp((evidence - 3) / 10, 0, 1);
}

/* By column: the sum of the inclusions of the terms that read it. */
double *column_inclusions(const ColumnLearner *learner);
/* A term, drawn by inclusion; or NO_ID if no rule has any. */
uint32_t random_good_rule(const ColumnLearner *learner, uint32_t except, Random *random);

#endif
