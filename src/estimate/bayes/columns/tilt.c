#include "estimate/bayes/columns/tilt.h"

#include "estimate/bayes/columns/leverage.h"
#include "estimate/bayes/columns/rules.h"

enum { CONDITIONS_TRIED = 24, MOST_SEEDED = BLENDS_A_CHAIN / 2 };
/* The clarity of a tilt that turns a blend, and that earns a new one. */
static const double WORTH_A_TURN = 1, WORTH_A_BLEND = 5;
/* Over a tilt's doubt: the variance of an input's part that chance would not give it. */
static const double LEAST_PART = 6;
/* The merit of its rules that keeps a blend from being replaced. */
static const double USEFUL = 3;
/* A seed's variance over its error's, and its highest correlation with any column or blend. The
 * draws take a blend as known, so a vague one would be fitted twice. */
static const double SURE_SEED = 30, SAME_DIRECTION = 0.9;

static void take_tilt(const Update *update, const Leverage *leverage, uint32_t blend,
                      Direction direction, const Tilt *tilt)
{
    leverage_follow(leverage, tilt);
    direction_add(&direction, &tilt->step, tilt->length);
    direction_prune(update->features->blending, &direction, LEAST_PART * tilt->doubt);
    set_blend(&update->learner->features, blend, direction, update->learner);
}

static void turn_blend(const Update *update, Leverage *leverage, uint32_t blend)
{
    const ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    uint32_t column = encoding->column_count + blend;
    Direction direction;
    leverage_clear(leverage);
    for (uint32_t term = encoding->feature_count; term < learner->term_count; term++)
        for (int slot = 0; slot < RULE_DEPTH; slot++)
            if (condition_column(learner->terms[term].conditions[slot]) == column)
                leverage_add(leverage, term, slot);
    direction_of(encoding, condition_of(column, SHAPE_RANK, 0), &direction);
    Tilt tilt = best_tilt(leverage, &direction, NO_ID);
    if (tilt.clarity > WORTH_A_TURN)
        take_tilt(update, leverage, blend, direction, &tilt);
}

/* A new one, or else the learner's least useful; or NO_ID. */
static uint32_t spare_blend(const ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    if (blend_count(encoding) < learner->features.blending->first + BLENDS_A_CHAIN)
        return blend_count(encoding);
    double *merits = column_merits(learner), least = USEFUL;
    uint32_t spare = NO_ID;
    for (uint32_t blend = 0; blend < blend_count(encoding); blend++)
        if (learner->features.blending->owners[blend] == learner &&
            merits[encoding->column_count + blend] < least) {
            least = merits[encoding->column_count + blend];
            spare = blend;
        }
    release(merits);
    return spare;
}

/* Tries one condition of a good rule, and returns whether it moved. */
static bool move_condition(const Update *update, Leverage *leverage)
{
    ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    uint32_t term = random_good_rule(learner, NO_ID, update->random), blend = spare_blend(learner);
    int slot = (int)random_below(update->random, RULE_DEPTH);
    Direction direction;
    if (term == NO_ID || blend == NO_ID ||
        !direction_of(encoding, learner->terms[term].conditions[slot], &direction))
        return false;
    leverage_clear(leverage);
    leverage_add(leverage, term, slot);
    Condition *condition = &learner->terms[term].conditions[slot];
    Tilt tilt =
        best_tilt(leverage, &direction, input_of(encoding->blends, condition_column(*condition)));
    if (tilt.clarity < WORTH_A_BLEND)
        return false;
    Shape shape = condition_shape(*condition);
    float place =
        encoding->columns[condition_column(*condition)].by_rank[condition_cut(*condition)];
    *condition = condition_of(encoding->column_count + blend, shape,
                              shape > SHAPE_RANK ? blend_code(place) : 0);
    take_tilt(update, leverage, blend, direction, &tilt);
    return true;
}

/* Lines take most of a lone slanting step, and leave no rule to tilt. But they point its way. */
static void seed_blend(const Update *update, size_t output)
{
    const ColumnLearner *learner = update->learner;
    const Encoding *encoding = &learner->features.encoding;
    const Blending *blending = learner->features.blending;
    Direction seed = {{0}}, other;
    for (size_t term = 0; term < encoding->feature_count; term++) {
        if (direction_of(encoding, learner->terms[term].conditions[0], &other))
            direction_add(&seed, &other, learner->coefficients[term * learner->stride + output]);
        check_cancel_at(term);
    }
    if (direction_normalise(blending, &seed) * update->information[output] <
        SURE_SEED * (double)blending->lines)
        return;
    for (uint32_t column = 0; column < columns_and_blends(encoding); column++) {
        bool retired =
            column >= encoding->column_count && column < encoding->column_count + blending->first;
        if (!retired && direction_of(encoding, condition_of(column, SHAPE_RANK, 0), &other) &&
            fabs(covariance_of(blending, &other, &seed)) > SAME_DIRECTION)
            return;
    }
    set_blend(&learner->features, blend_count(encoding), seed, learner);
}

void tilt_rules(const Update *update)
{
    const ColumnLearner *learner = update->learner;
    const Features *features = &learner->features;
    if (!features->blending)
        return;
    if (features->encoding.blends->input_count == 0)
        blending_start(features, column_merits(learner));
    Leverage *leverage = leverage_new(update);
    for (uint32_t blend = 0; blend < blend_count(&features->encoding); blend++)
        if (features->blending->owners[blend] == learner)
            turn_blend(update, leverage, blend);
    /* A lesson that is a sample has its own codes, which lack a new blend. */
    for (int tried = 0;
         tried < (int)LESSER((uint32_t)CONDITIONS_TRIED, (live_rules(learner) + 1) / 2); tried++)
        if (move_condition(update, leverage) && update->features->codes != features->codes)
            break;
    if (blend_count(&features->encoding) < features->blending->first + MOST_SEEDED)
        seed_blend(update, (learner->updates + 1) % learner->width);
}
