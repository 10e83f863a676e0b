#include "estimate/bayes/columns/resolution.h"

#include "estimate/bayes/columns/axes.h"
#include "estimate/bayes/columns/modes.h"
#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/relevance.h"

enum { FIRST_LANDMARKS = 64, GROWTH = 4, UPDATES_TO_SETTLE = 8 };
/* In nats: what landmarks must explain to stay. To grow, their finer half needs a quarter of it. */
static const double PRICE = 3, PRICE_A_UNIT = 0.02;

static Floats coefficients_of(const ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    return (Floats){learner->coefficients + (size_t)first_landmark(encoding) * learner->stride,
                    landmark_count(encoding), learner->width, learner->stride};
}

/* What the modes add to each unit. */
static Matrix heights_of(const ColumnLearner *learner)
{
    Floats coefficients = coefficients_of(learner);
    return floats_cross_product(learner->features.modes->values,
                                floats_multiply(coefficients, matrix_identity(learner->width)));
}

/* Gives the learner the modes, with what its old ones added at the new landmarks. */
static void move_to(ColumnLearner *learner, Modes *modes)
{
    Scope scope = scope_open();
    Matrix found = {0};
    if (modes && learner->features.modes) {
        Matrix all = heights_of(learner), heights = matrix_new(modes->landmarks.count, all.columns);
        for (size_t i = 0; i < heights.rows; i++)
            matrix_copy(matrix_rows(heights, i, 1), matrix_rows(all, modes->units[i], 1), 1);
        found = cross_product(modes->mixtures, heights);
    }
    scope_leave(scope);
    learner_set_modes(learner, modes);
    Floats coefficients = coefficients_of(learner);
    for (size_t mode = 0; mode < found.rows; mode++)
        for (size_t k = 0; k < found.columns; k++)
            coefficients.values[mode * coefficients.stride + k] = (float)matrix_row(found, mode)[k];
    scope_close(scope);
    learner_set_outputs(learner);
}

/* Of the weakest modes, up to this share of all. */
static double evidence_of_modes(ColumnLearner *const *learners, int count, double share)
{
    double evidence = 0;
    for (int at = 0; at < count; at++)
        if (learners[at]) {
            const Encoding *encoding = &learners[at]->features.encoding;
            evidence += evidence_of_terms(learners[at], first_landmark(encoding),
                                          first_landmark(encoding) +
                                              (uint32_t)(share * landmark_count(encoding)));
        }
    return evidence;
}

bool adapt_modes(ColumnLearner *const *learners, int count)
{
    ColumnLearner *last = learners[count - 1];
    if (!last || last->modes_are_final || last->features.encoding.column_count == 0 ||
        last->features.units > MOST_UNITS_OF_MODES)
        return false;
    if (last->age < UPDATES_TO_SETTLE)
        return true;
    const Features *features = &last->features;
    Modes *old = features->modes;
    uint32_t had = landmark_count(&features->encoding),
             most = LESSER(LESSER(features->units, (uint32_t)MOST_LANDMARKS),
                           MODE_VALUES / features->units);
    double price = PRICE + PRICE_A_UNIT * features->units;
    bool pays = !old || evidence_of_modes(learners, count, 1) > price,
         grows = !old || evidence_of_modes(learners, count, 0.5) > price / GROWTH;
    double proportions[MOST_AXES];
    if (old && pays)
        propose_weights(learners, count, proportions);
    uint32_t wanted = LESSER(!old ? FIRST_LANDMARKS : grows ? GROWTH * had : had, most);
    Modes *modes = pays ? modes_new(features, wanted, old ? proportions : NULL) : NULL;
    last->modes_are_final = !pays || modes->landmarks.count <= had;
    for (int at = 0; at < count; at++)
        if (learners[at])
            move_to(learners[at], modes);
    if (old)
        scope_close(old->memory);
    return pays;
}
