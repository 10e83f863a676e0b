#include "estimate/bayes/columns/gauss_newton.h"

#include "estimate/bayes/columns/jacobian.h"
#include "estimate/bayes/columns/rules.h"

enum { CONDITIONS_TRIED = 24, MOST_SEEDED = PROJECTIONS_A_CHAIN / 2 };
/* The clarity of a newton step that turns a projection, and that earns a new one. */
static const double WORTH_A_TURN = 1, WORTH_A_PROJECTION = 5;
/* Over a newton step's uncertainty: the variance of an input's part that chance would not give it.
 */
static const double LEAST_PART = 6;
/* The inclusion of its rules that keeps a projection from being replaced. */
static const double USEFUL = 3;
/* A seed's variance over its error's, and its highest correlation with any column or projection.
 * The draws take a projection as known, so a vague one would be fitted twice. */
static const double SURE_SEED = 30, SAME_DIRECTION = 0.9;

static void take_newton_step(const Update *update, const Jacobian *jacobian, uint32_t projection,
                             Direction direction, const NewtonStep *newton_step)
{
    jacobian_follow(jacobian, newton_step);
    direction_add(&direction, &newton_step->step, newton_step->length);
    direction_prune(update->features->pursuit, &direction, LEAST_PART * newton_step->uncertainty);
    set_projection(&update->learner->features, projection, direction, update->learner);
}

static void turn_projection(const Update *update, Jacobian *jacobian, uint32_t projection)
{
    const ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    uint32_t column = encoding->column_count + projection;
    Direction direction;
    jacobian_clear(jacobian);
    for (uint32_t term = encoding->feature_count; term < learner->term_count; term++)
        for (int slot = 0; slot < RULE_DEPTH; slot++)
            if (condition_column(learner->terms[term].conditions[slot]) == column)
                jacobian_add(jacobian, term, slot);
    direction_of(encoding, condition_of(column, SHAPE_RANK, 0), &direction);
    NewtonStep newton_step = best_newton_step(jacobian, &direction, NO_ID);
    if (newton_step.clarity > WORTH_A_TURN)
        take_newton_step(update, jacobian, projection, direction, &newton_step);
}

/* A new one, or else the learner's least useful; or NO_ID. */
static uint32_t spare_projection(const ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    if (projection_count(encoding) < learner->features.pursuit->first + PROJECTIONS_A_CHAIN)
        return projection_count(encoding);
    double *inclusions = column_inclusions(learner), least = USEFUL;
    uint32_t spare = NO_ID;
    for (uint32_t projection = 0; projection < projection_count(encoding); projection++)
        if (learner->features.pursuit->owners[projection] == learner &&
            inclusions[encoding->column_count + projection] < least) {
            least = inclusions[encoding->column_count + projection];
            spare = projection;
        }
    release(inclusions);
    return spare;
}

/* Tries one condition of a good rule, and returns whether it moved. */
static bool move_condition(const Update *update, Jacobian *jacobian)
{
    ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    uint32_t term = random_good_rule(learner, NO_ID, update->random),
             projection = spare_projection(learner);
    int slot = (int)random_below(update->random, RULE_DEPTH);
    Direction direction;
    if (term == NO_ID || projection == NO_ID ||
        !direction_of(encoding, learner->terms[term].conditions[slot], &direction))
        return false;
    jacobian_clear(jacobian);
    jacobian_add(jacobian, term, slot);
    Condition *condition = &learner->terms[term].conditions[slot];
    NewtonStep newton_step = best_newton_step(
        jacobian, &direction, input_of(encoding->projections, condition_column(*condition)));
    if (newton_step.clarity < WORTH_A_PROJECTION)
        return false;
    Shape shape = condition_shape(*condition);
    float place =
        encoding->columns[condition_column(*condition)].by_rank[condition_cut(*condition)];
    *condition = condition_of(encoding->column_count + projection, shape,
                              shape > SHAPE_RANK ? projection_code(place) : 0);
    take_newton_step(update, jacobian, projection, direction, &newton_step);
    return true;
}

/* Lines take most of a lone slanting step, and leave no rule to newton step. But they point its
 * way. */
static void seed_projection(const Update *update, size_t output)
{
    const ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    const Pursuit *pursuit = learner->features.pursuit;
    Direction seed = {{0}}, other;
    for (size_t term = 0; term < encoding->feature_count; term++) {
        if (direction_of(encoding, learner->terms[term].conditions[0], &other))
            direction_add(&seed, &other, learner->coefficients[term * learner->stride + output]);
        check_cancel_at(term);
    }
    if (direction_normalise(pursuit, &seed) * update->information[output] <
        SURE_SEED * (double)pursuit->lines)
        return;
    for (uint32_t column = 0; column < columns_and_projections(encoding); column++) {
        bool retired =
            column >= encoding->column_count && column < encoding->column_count + pursuit->first;
        if (!retired && direction_of(encoding, condition_of(column, SHAPE_RANK, 0), &other) &&
            fabs(covariance_of(pursuit, &other, &seed)) > SAME_DIRECTION)
            return;
    }
    set_projection(&learner->features, projection_count(encoding), seed, learner);
}

void turn_projections(const Update *update)
{
    const ColumnLearner *learner = update->learner;
    const Features *features = &learner->features;
    if (!features->pursuit)
        return;
    if (features->encoding.projections->input_count == 0)
        pursuit_start(features, column_inclusions(learner));
    Jacobian *jacobian = jacobian_new(update);
    for (uint32_t projection = 0; projection < projection_count(&features->encoding); projection++)
        if (features->pursuit->owners[projection] == learner)
            turn_projection(update, jacobian, projection);
    /* A minibatch that is a sample has its own codes, which lack a new projection. */
    for (int tried = 0;
         tried < (int)LESSER((uint32_t)CONDITIONS_TRIED, (live_rules(learner) + 1) / 2); tried++)
        if (move_condition(update, jacobian) && update->features->codes != features->codes)
            break;
    if (projection_count(&features->encoding) < features->pursuit->first + MOST_SEEDED)
        seed_projection(update, (learner->updates + 1) % learner->width);
}
