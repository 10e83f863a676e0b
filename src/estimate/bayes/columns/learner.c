#include "estimate/bayes/columns/learner.h"

#include "estimate/bayes/columns/blending.h"
#include "estimate/bayes/columns/modes.h"
#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/rules.h"

/* Rules start few, and so find their directions before many small ones can patch up a wrong one. */
static const double FIRST_RULES = 6, GROWTH_OF_RULES = 1.1;
enum { FEWEST_IN_BLOCK = 8, SETTLING_UPDATES = 10 }; /* of modes */
enum { LESSON_UNITS = 60000, UNITS_A_FEATURE = 30, PILOT_RULES = 32 };
_Static_assert((int)MOST_UNITS_OF_MODES <= (int)LESSON_UNITS, "a sample of the units has no modes");
/* Two lines that agree this well are one. */
static const double SAME_LINE = 0.995;
static const double FIRST_VARIANCE = 0.1, FIRST_MODE_VARIANCE = 1, FIRST_RULE_VARIANCE = 0.02;

static bool lines_differ(const Features *features, uint32_t column)
{
    const Coding *coding = &features->encoding.columns[column];
    double agreement = 0, present = 1 - features->shares[column][MISSING_CODE];
    for (uint32_t code = 0; code < coding->count; code++)
        agreement += features->shares[column][code] * coding->by_size[code] * coding->by_rank[code];
    return agreement < SAME_LINE * present;
}

/* Many small rules do best, but each is a pass over the units. */
static uint32_t rules_for(uint32_t units)
{
    const double fewest = 8, most = 128, most_of_many_units = 48, work = 1e6;
    return (uint32_t)clamp(6 * sqrt(units), fewest, clamp(work / units, most_of_many_units, most));
}

ColumnLearner *learner_of_columns(Features features, bool pilot)
{
    const Encoding *encoding = &features.encoding;
    ColumnLearner *learner = NEW_ZEROED(ColumnLearner, 1);
    uint32_t rules = encoding->column_count == 0 ? 0 : rules_for(features.units);
    rules = pilot ? LESSER(rules, (uint32_t)PILOT_RULES) : rules;
    learner->features = features;
    learner->term_count = encoding->feature_count + rules;
    learner->terms = NEW(Term, learner->term_count);
    for (uint32_t at = 0; at < learner->term_count; at++)
        learner->terms[at] = (Term){.block = at, .relevance = {1, 1}};
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++)
        for (uint32_t k = 0; field->first_feature + k < missing_feature(field); k++) {
            Term *term = &learner->terms[field->first_feature + k];
            term->block = field->kind == KIND_NUMBER ? term->block : field->first_feature;
            if (k < field_lines(field) && (field->kind == KIND_VECTOR || k == 0 ||
                                           lines_differ(&features, field->first_column)))
                term->conditions[0] = line_of(field, k);
            if (field->kind == KIND_VECTOR)
                term->relevance[0] = term->relevance[1] = 1 / (float)field->columns;
        }
    /* The weakest half of the modes share a relevance, then half of the rest, and so on. */
    for (uint32_t at = first_landmark(encoding), block = at, end = encoding->feature_count;
         at < end; at++) {
        block = 2 * (end - at) <= end - block && end - at >= FEWEST_IN_BLOCK ? at : block;
        learner->terms[at].block = block;
    }
    return learner;
}

static float *widened(const ColumnLearner *learner, float *rows, size_t count, uint32_t stride)
{
    float *wider = NEW_ZEROED(float, count *stride);
    for (size_t i = 0; rows && i < count; i++) {
        memcpy(wider + i * stride, rows + i * learner->stride, learner->width * sizeof(float));
        check_cancel_at(i);
    }
    release(rows);
    return wider;
}

void learner_widen(ColumnLearner *learner, uint32_t width, uint32_t stride)
{
    learner->coefficients = widened(learner, learner->coefficients, learner->term_count, stride);
    learner->pulls = widened(learner, learner->pulls, learner->term_count, stride);
    learner->precisions = widened(learner, learner->precisions, learner->term_count, stride);
    learner->outputs = widened(learner, learner->outputs, learner->features.padded, stride);
    for (uint32_t k = learner->width; k < width; k++) {
        learner->strengths[OF_FIELD][k] =
            FIRST_VARIANCE / GREATER(learner->features.encoding.field_count, 1);
        learner->strengths[MODE][k] = FIRST_MODE_VARIANCE;
        learner->strengths[RULE][k] = FIRST_RULE_VARIANCE;
    }
    learner->width = width;
    learner->stride = stride;
}

static uint32_t lesson_size(const ColumnLearner *learner)
{
    return LESSER(learner->features.units,
                  (uint32_t)LESSON_UNITS +
                      UNITS_A_FEATURE * learner->features.encoding.feature_count);
}

double learner_work(const ColumnLearner *learner, double layers)
{
    const Features *features = &learner->features;
    double rules = learner->term_count - features->encoding.feature_count,
           terms = 2.0 * features->encoding.column_count +
                   0.25 * landmark_count(&features->encoding) + 3 * rules + 50;
    return (features->units + lesson_size(learner) * layers) * terms +
           rules * rule_search_work(features->units, layers) + 300.0 * learner->term_count;
}

Lesson lesson_new(const ColumnLearner *learner, uint32_t layers, Random *random)
{
    uint32_t count = lesson_size(learner);
    Lesson lesson = {.features = learner->features};
    if (count < learner->features.units) {
        lesson.runs = spread_sample(learner->features.units / RUN_UNITS, count / RUN_UNITS, random);
        lesson.features = features_picked(&learner->features, lesson.runs, count / RUN_UNITS);
    }
    size_t equations = (size_t)layers * lesson.features.padded;
    lesson.equations =
        (Equations){allocate_aligned(equations * (learner->width + 1), sizeof(float)),
                    learner->width, (uint32_t)(equations / EQUATION_TILE)};
    return lesson;
}

uint32_t terms_in_play(const ColumnLearner *learner)
{
    if (!learner->burns_in)
        return learner->term_count;
    double rules =
        FIRST_RULES * pow(GROWTH_OF_RULES, fmax((double)learner->age - UPDATES_BEFORE_RULES, 0));
    return (uint32_t)fmin(learner->features.encoding.feature_count + rules, learner->term_count);
}

double learner_crowding(const ColumnLearner *learner)
{
    uint32_t first = learner->features.encoding.feature_count;
    double share = 0;
    for (uint32_t at = first; at < learner->term_count; at++)
        share += (double)learner->terms[at].merit / (learner->term_count - first);
    return share;
}

bool learner_is_grown(const ColumnLearner *learner)
{
    return terms_in_play(learner) == learner->term_count &&
           (!learner->features.modes ||
            learner->age >= wait_of_modes(&learner->features) + SETTLING_UPDATES);
}

/* What the data said of the modes stays, so their variances keep while they wait. */
void learner_restart(ColumnLearner *learner, bool keep)
{
    const Encoding *encoding = &learner->features.encoding;
    size_t row = learner->stride * sizeof(float);
    for (uint32_t at = first_landmark(encoding); at < learner->term_count; at++) {
        size_t first = (size_t)at * learner->stride;
        memset(learner->coefficients + first, 0, row);
        if (term_kind(learner, at) == MODE)
            continue;
        learner->terms[at] = (Term){.block = at, .relevance = {1, 1}};
        memset(learner->pulls + first, 0, row);
        memset(learner->precisions + first, 0, row);
    }
    if (learner->features.blending)
        blending_restart(&learner->features, keep);
    learner->age = 0;
    learner_set_outputs(learner);
}

void learner_start_rule(ColumnLearner *learner, Condition first, Condition second)
{
    uint32_t idlest = learner->features.encoding.feature_count;
    for (uint32_t at = idlest; at < terms_in_play(learner); at++)
        idlest = learner->terms[at].merit < learner->terms[idlest].merit ? at : idlest;
    learner->terms[idlest] =
        (Term){.conditions = {first, second}, .block = idlest, .relevance = {1, 1}, .merit = 1};
    memset(learner->coefficients + (size_t)idlest * learner->stride, 0,
           learner->stride * sizeof(float));
    learner->strengths[RULE][learner->width - 1] = FIRST_RULE_VARIANCE;
}

void learner_start_modes(ColumnLearner *learner)
{
    const Encoding *encoding = &learner->features.encoding;
    for (uint32_t k = 0; k < learner->width; k++)
        learner->strengths[MODE][k] = FIRST_MODE_VARIANCE;
    for (uint32_t at = first_landmark(encoding); at < encoding->feature_count; at++)
        learner->terms[at].relevance[0] = learner->terms[at].relevance[1] = 1;
}
