/*
 * What was learned: a low-rank part, a sparse part by pair, and a link.
 *   score    = the pair's own, or else mean + the two effects + worker factors . job factors
 *   estimate = clip(origin + unit * link(score))
 * The formula's variance is that of the two effects, of each product of factors, and pair_sd^2.
 */
#ifndef MATCHMC_MODEL_H
#define MATCHMC_MODEL_H

#include "base/linalg.h"
#include "base/link.h"
#include "data/context_terms.h"
#include "data/log.h"
#include "data/past.h"

/* Stored values hold these numbers: append only. */
typedef enum {
    METHOD_NUCLEAR,
    METHOD_ENHANCED,
    METHOD_BAYES,
    METHOD_NAIVE,
    METHOD_RANDOM,
    METHOD_COUNT
} Method;

extern const char *const METHOD_NAMES[METHOD_COUNT];

/* Stored values hold these numbers: append only. */
typedef enum {
    FAMILY_NORMAL,
    FAMILY_BINARY,
    FAMILY_POSITIVE,
    FAMILY_BOUNDED,
    FAMILY_COUNT
} FamilyId;

/* Stands for a lambda or a penalty that the method does not have, or is to choose. */
#define NOT_SET (-1.0)

/* The pairs that depart from the formula, over the model's ids. */
typedef struct {
    Pattern pattern;   /* all zeros if there is no such pair */
    Numbers score;     /* on the inner scale */
    Numbers std_error; /* in the reward's units */
} OwnScores;

/* What a single reward looks like around its mean m, beyond the overall noise_sd. */
typedef struct {
    Numbers variance_factor[SIDES]; /* each id's factor of the variance */
    double linear, quadratic;       /* under a link, the variance is linear m + quadratic m^2 */
    double zero_rate; /* and a zero has the chance exp(-zero_rate m); 0 if none was seen */
    bool whole;       /* every reward was a whole number */
} RewardShape;

/* Scores within about `spread` of a centre move by `shift`, and their distances from it are
 * multiplied by `scale`. */
typedef struct {
    double shift, scale, spread;
} Marginal;

enum { MOST_QUIRKS = 6 };

typedef struct {
    Method method;
    /* The factors that were learned come first; then a draw's quirks (see draw.c); and last the
     * spare ones, which serve newcomers and are 0 for every pair of fitted ids. */
    uint32_t rank, quirks, spare;
    Ids ids[SIDES];
    /* A row (effect, factors) for each id, and a last one for the average newcomer. */
    double *values[SIDES], *variances[SIDES];
    double mean, lower, upper;
    OwnScores own;
    const Pairs *changes; /* or NULL; see changes.h. model_estimate() leaves them out */
    FamilyId family;
    Scale scale;
    double unit_weight; /* of the reward whose noise is given */
    /* The variance that each side's scores allow for, and what that did; see family/marginal.h. */
    double usual_variance[SIDES], context_variance;
    Marginal marginal;
    double pair_sd; /* on the inner scale */
    RewardShape shape;
    /* Ids of one island are linked by rewards. 0 is none: the id had no reward, or all are linked.
     */
    Numbers island[SIDES];
    const Description *description[SIDES]; /* or NULL */
    const ContextTerms *contexts;          /* or NULL */
    Past past;
    /* NULL, or by id and output of a surface: the errors that ids share. */
    const StoredDraws *stored_draws[SIDES];
    double stored_draw_unit;
    bool pairs_vary_by_id; /* the ids' variance factor is that of their pair effects too */
    /* The part of two effects' variances that stands for dropped factors, and is each pair's own.
     */
    double stray_variance;
    double pair_variance_error; /* the standard deviation of log(pair_sd^2) */

    /* The relative error of the size of all factors together; 0 where it was not measured. */
    double factor_error;

    /* For an extension: a digest of the model that was fitted, and its observations. Else 0. */
    uint64_t base;
    double base_observations;

    double lambda, effect_penalty[SIDES], noise_sd, observations;
    uint32_t components, iterations, outliers;
    bool converged;
} Model;

/* All zeros, with no bounds. */
Model *model_new(const Ids ids[SIDES], uint32_t rank);
Model *model_copy(const Model *model);
/* Closes the scope that the model was made in, and returns a copy in the outer one. */
Model *model_out_of(Scope scope, const Model *model);
/* Records what every method reports about its input. */
void model_describe_history(Model *model, const Pairs *history);
/* Fills in the newcomers' rows, and fails if a number is too large to store. */
void model_finish(Model *model);

static inline bool model_is_empty(const Model *model)
{
    return model->ids[WORKERS].count == 0 || model->ids[JOBS].count == 0;
}

static inline bool model_has_own_scores(const Model *model)
{
    return model->own.pattern.start != NULL;
}

/* The own scores as pairs over the model's ids, with their standard errors as the spreads; and
 * back. */
const Pairs *model_own_pairs(const Model *model);
void model_set_own_pairs(Model *model, const Pairs *own);
/* Gives every pair of the history, whose ids the model must have, its own mean as its score. */
void model_adopt_means(Model *model, const Pairs *history);

/* An index of NO_ID is the newcomer, here and below. */
static inline size_t model_offset(const Model *model, int side, uint32_t index)
{
    return (size_t)(index == NO_ID ? model->ids[side].count : index) * (model->rank + 1);
}

static inline double *model_row(const Model *model, int side, uint32_t index)
{
    return model->values[side] + model_offset(model, side, index);
}

static inline double *model_variances(const Model *model, int side, uint32_t index)
{
    return model->variances[side] + model_offset(model, side, index);
}

static inline uint32_t learned_rank(const Model *model)
{
    return model->rank - model->spare - model->quirks;
}

/* In this quirk, an id of the side has its dropped factor over idle_unit(), and a partner a normal
 * times it. */
static inline uint32_t idle_column(const Model *model, int side)
{
    return learned_rank(model) + 1 + (uint32_t)side;
}

static inline double idle_unit(const Model *model)
{
    return sqrt(model->stored_draw_unit + 1e-300);
}

/* In this spare factor, an id of the side has how unknown it is, and its partners what that does.
 */
static inline uint32_t newness_column(const Model *model, int side)
{
    return model->rank - (uint32_t)side;
}

/* The factors that count among these ids: the spare ones only if one is new. Without an index, the
 * ids are the model's. */
uint32_t rank_among(const Model *model, const Ids ids[SIDES], const uint32_t *const index[SIDES]);

/* Of a side that has them. */
static inline size_t stored_draw_count(const Model *model, int side)
{
    return (size_t)model->ids[side].count * (learned_rank(model) + 2);
}

static inline double stored_draw_unit_of(const Model *model, size_t output)
{
    return output == 0 || output > learned_rank(model)
               ? model->stored_draw_unit
               : sqrt(model->stored_draw_unit / model->marginal.scale);
}

/* Views of the known ids' rows, and of their factors alone. */
Matrix model_table(const Model *model, int side);
Matrix model_factors(const Model *model, int side);

/* The low-rank part alone, on the inner scale. The kernel score_tiles adds in the same order. */
static inline double formula_of_rows(double mean, const double *left, const double *right,
                                     uint32_t rank)
{
    double sum = (mean + left[0]) + right[0];
    for (uint32_t k = 1; k <= rank; k++)
        sum += left[k] * right[k];
    return sum;
}

static inline double model_formula(const Model *model, uint32_t worker, uint32_t job)
{
    return formula_of_rows(model->mean, model_row(model, WORKERS, worker),
                           model_row(model, JOBS, job), model->rank);
}

double variance_of_rows(const double *const rows[SIDES], const double *const variances[SIDES],
                        uint32_t rank);
double model_formula_variance(const Model *model, uint32_t worker, uint32_t job);
/* How much more than the average pair this one's rewards vary. */
double model_variance_factor(const Model *model, uint32_t worker, uint32_t job);
/* Of the effect of a pair that has not been seen. */
double model_pair_variance(const Model *model, uint32_t worker, uint32_t job);

/* Among the own scores, or NO_CELL. */
uint32_t model_own_cell(const Model *model, uint32_t worker, uint32_t job);
double model_estimate(const Model *model, uint32_t worker, uint32_t job);
double model_std_error(const Model *model, uint32_t worker, uint32_t job);

/* Whether the numbers are small enough for every formula to stay finite. */
bool model_side_in_range(const Model *model, int side);

static inline size_t model_table_length(const Model *model, int side)
{
    return ((size_t)model->ids[side].count + 1) * (model->rank + 1);
}

/* The variance of luck that a marginal mean must allow for. Under exp, the level holds it already.
 */
static inline double unsmeared_luck(const Model *model)
{
    return model->scale.link == LINK_LOGIT ? luck_variance_of(&model->past) : 0;
}

#endif
