#include "estimate/bayes/columns/resolution.h"

#include "estimate/bayes/columns/axes.h"
#include "estimate/bayes/columns/eigenfunctions.h"
#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/scales.h"

enum { FIRST_INDUCING_POINTS = 64, GROWTH = 4, UPDATES_TO_SETTLE = 8 };
/* In nats: what inducing points must explain to stay. To grow, their finer half needs a quarter of
 * it. */
static const double PRICE = 3, PRICE_A_UNIT = 0.02;

static Floats coefficients_of(const ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    return (Floats){learner->coefficients +
                        (size_t)first_inducing_point(encoding) * learner->stride,
                    inducing_point_count(encoding), learner->width, learner->stride};
}

/* What the eigenfunctions add to each unit. */
static Matrix heights_of(const ColumnLearner *learner)
{
    Floats coefficients = coefficients_of(learner);
    return floats_cross_product(learner->features.eigenfunctions->values,
                                floats_multiply(coefficients, matrix_identity(learner->width)));
}

/* Gives the learner the eigenfunctions, with what its old ones added at the new inducing points. */
static void move_to(ColumnLearner *learner, Eigenfunctions *eigenfunctions)
{
    Scope scope = scope_open();
    Matrix found = {0};
    if (eigenfunctions && learner->features.eigenfunctions) {
        Matrix all = heights_of(learner),
               heights = matrix_new(eigenfunctions->inducing_points.count, all.columns);
        for (size_t i = 0; i < heights.rows; i++)
            matrix_copy(matrix_rows(heights, i, 1), matrix_rows(all, eigenfunctions->units[i], 1),
                        1);
        found = cross_product(eigenfunctions->mixtures, heights);
    }
    scope_leave(scope);
    learner_set_eigenfunctions(learner, eigenfunctions);
    Floats coefficients = coefficients_of(learner);
    for (size_t eigenfunction = 0; eigenfunction < found.rows; eigenfunction++)
        for (size_t k = 0; k < found.columns; k++)
            coefficients.values[eigenfunction * coefficients.stride + k] =
                (float)matrix_row(found, eigenfunction)[k];
    scope_close(scope);
    learner_set_outputs(learner);
}

/* Of the weakest eigenfunctions, up to this share of all. */
static double evidence_of_eigenfunctions(ColumnLearner *const *learners, int count, double share)
{
    double evidence = 0;
    for (int at = 0; at < count; at++)
        if (learners[at]) {
            const Encoding *encoding = &learners[at]->features.encoding;
            evidence += evidence_of_terms(learners[at], first_inducing_point(encoding),
                                          first_inducing_point(encoding) +
                                              (uint32_t)(share * inducing_point_count(encoding)));
        }
    return evidence;
}

bool adapt_eigenfunctions(ColumnLearner *const *learners, int count)
{
    ColumnLearner *last = learners[count - 1];
    if (!last || last->eigenfunctions_are_final || last->features.encoding.column_count == 0 ||
        last->features.units > MOST_UNITS_OF_EIGENFUNCTIONS)
        return false;
    if (last->age < UPDATES_TO_SETTLE)
        return true;
    const Features *features = &last->features;
    Eigenfunctions *old = features->eigenfunctions;
    uint32_t had = inducing_point_count(&features->encoding),
             most = LESSER(LESSER(features->units, (uint32_t)MOST_INDUCING_POINTS),
                           EIGENFUNCTION_VALUES / features->units);
    double price = PRICE + PRICE_A_UNIT * features->units;
    bool pays = !old || evidence_of_eigenfunctions(learners, count, 1) > price,
         grows = !old || evidence_of_eigenfunctions(learners, count, 0.5) > price / GROWTH;
    double proportions[MOST_AXES];
    if (old && pays)
        propose_weights(learners, count, proportions);
    uint32_t wanted = LESSER(!old ? FIRST_INDUCING_POINTS : grows ? GROWTH * had : had, most);
    Eigenfunctions *eigenfunctions =
        pays ? eigenfunctions_new(features, wanted, old ? proportions : NULL) : NULL;
    last->eigenfunctions_are_final = !pays || eigenfunctions->inducing_points.count <= had;
    for (int at = 0; at < count; at++)
        if (learners[at])
            move_to(learners[at], eigenfunctions);
    if (old)
        scope_close(old->memory);
    return pays;
}
