/*
 * The one learner of columns, for attributes and contexts alike. It draws a surface (see surface.h)
 * given Gaussian equations on each unit's numbers.
 *
 * A coefficient has the variance local scale * global scale. A global scale is learned for each
 * number and kind of term, and a local scale for each line, set of levels, block of eigenfunctions
 * and rule, which fades where it carries nothing. A line or a set of levels may also be switched
 * off.
 */
#ifndef MATCHMC_LEARNER_OF_COLUMNS_H
#define MATCHMC_LEARNER_OF_COLUMNS_H

#include "base/linalg.h"
#include "base/normal_system.h"
#include "estimate/bayes/columns/features.h"
#include "estimate/bayes/terms/ids.h"

enum { MOST_RANK_WITH_COLUMNS = MOST_EQUATION_WIDTH - 1 };
/* Rules wait for this many updates, so that lines take what is straight. */
enum { UPDATES_BEFORE_RULES = 2 };
/* Conditions are proposed from a sample of so many. */
enum { SEARCHED_UNITS = 10000 };

/* What is left of the variance of a block that is off. Its coefficients are 0, and cost nothing. */
#define SWITCHED_OFF 1e-9

/* A field's feature, an eigenfunction or a rule. But for an eigenfunction, one with no condition
 * and no level is idle.
 */
typedef struct {
    Condition conditions[RULE_DEPTH];
    uint32_t block;        /* the term that holds its local scale */
    float local_scale[2];  /* for the effect, and for all factors */
    float mean, inclusion; /* over the units; and how clearly the data want it, from 0 to 1 */
    bool off;              /* a field's block may be switched off as a whole */
} Term;

typedef struct {
    Features features;
    uint32_t width, stride, term_count;
    uint32_t updates, age; /* in all; and since its eigenfunctions were set */
    bool eigenfunctions_are_final;
    Term *terms;
    bool burns_in; /* its projections may still move */
    /* By term: its coefficients, and what the data said of each as a gradient and a precision. */
    float *coefficients, *gradients, *precisions;
    double global_scales[TERM_KINDS][MOST_EQUATION_WIDTH];
    double average[MOST_EQUATION_WIDTH]; /* of the terms' sum, which the outputs leave out */
    float *outputs;                      /* by unit */
} ColumnLearner;

/* With no numbers yet, no eigenfunctions and no rules. */
ColumnLearner *learner_of_columns(Features features, bool with_rules);
void learner_widen(ColumnLearner *learner, uint32_t width, uint32_t stride);
/* Steps of work that an update takes, for a count of equations a unit. */
double learner_work(const ColumnLearner *learner, double layers);

/* What one update learns from: all units, or where they are very many a fresh sample of them. */
typedef struct {
    Features features;
    const uint32_t *runs; /* or NULL for all */
    Equations equations;
} Minibatch;

/* With zeros for `layers` equations a unit. */
Minibatch minibatch_new(const ColumnLearner *learner, uint32_t layers, Random *random);

static inline uint32_t minibatch_unit(const Minibatch *minibatch, uint32_t at)
{
    return minibatch->runs ? minibatch->runs[at / RUN_UNITS] * RUN_UNITS + at % RUN_UNITS : at;
}

/* The place of an equation's first number; the others follow EQUATION_TILE apart. */
static inline float *equation_at(const Equations *equations, size_t index)
{
    return equations->tiles + index / EQUATION_TILE * (equations->width + 1) * EQUATION_TILE +
           index % EQUATION_TILE;
}

/*
 * Draws every term, and sets the outputs. Their mean stays 0: `shift` gets what the caller is to
 * add to all of the side's numbers instead.
 */
void learner_update(ColumnLearner *learner, const Minibatch *minibatch, const Side *side,
                    Random *random, double *shift);

uint32_t live_rules(const ColumnLearner *learner);
/* Gives the rule of least inclusion these conditions, and room in the last factor. */
void learner_start_rule(ColumnLearner *learner, Condition first, Condition second);
/* In place of those that it had, with coefficients of 0. NULL is none. */
void learner_set_eigenfunctions(ColumnLearner *learner, struct Eigenfunctions *eigenfunctions);

static inline bool is_zero(const float *numbers, size_t count)
{
    while (count > 0 && numbers[count - 1] == 0)
        count--;
    return count == 0;
}

static inline TermKind term_kind(const ColumnLearner *learner, uint32_t term)
{
    const Encoding *encoding = &learner->features.encoding;
    return term >= encoding->feature_count          ? RULE
           : term >= first_inducing_point(encoding) ? EIGENFUNCTION
                                                    : OF_FIELD;
}

static inline double term_variance(const ColumnLearner *learner, uint32_t term, uint32_t k)
{
    const Term *block = &learner->terms[learner->terms[term].block];
    return (block->off ? SWITCHED_OFF : 1) * block->local_scale[k > 0] *
           learner->global_scales[term_kind(learner, term)][k];
}

#endif
