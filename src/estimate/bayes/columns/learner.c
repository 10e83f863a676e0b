#include "estimate/bayes/columns/learner.h"

#include "estimate/bayes/columns/eigenfunctions.h"

enum { FEWEST_IN_BLOCK = 8 }; /* of eigenfunctions */
enum { MINIBATCH_UNITS = 60000, UNITS_A_FEATURE = 30, MOST_LIVE_RULES = 128 };
_Static_assert((int)MOST_UNITS_OF_EIGENFUNCTIONS <= (int)MINIBATCH_UNITS,
               "a sample of the units has no modes");
/* Two lines that agree this well are one. */
static const double SAME_LINE = 0.995;
static const double FIRST_VARIANCE = 0.1, FIRST_EIGENFUNCTION_VARIANCE = 1,
                    FIRST_RULE_VARIANCE = 0.02;

static bool lines_differ(const Features *features, uint32_t column)
{
    const Coding *coding = &features->encoding.columns[column];
    double agreement = 0, present = 1 - features->shares[column][MISSING_CODE];
    for (uint32_t code = 0; code < coding->count; code++)
        agreement += features->shares[column][code] * coding->by_size[code] * coding->by_rank[code];
    return agreement < SAME_LINE * present;
}

ColumnLearner *learner_of_columns(Features features, bool with_rules)
{
    const Encoding *encoding = &features.encoding;
    ColumnLearner *learner = NEW_ZEROED(ColumnLearner, 1);
    uint32_t rules = encoding->column_count == 0 || !with_rules
                         ? 0
                         : LESSER(features.units, (uint32_t)MOST_LIVE_RULES);
    learner->features = features;
    learner->term_count = encoding->feature_count + rules;
    learner->terms = NEW(Term, learner->term_count);
    for (uint32_t at = 0; at < learner->term_count; at++)
        learner->terms[at] = (Term){.block = at, .local_scale = {1, 1}};
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++)
        for (uint32_t k = 0; field->first_feature + k < missing_feature(field); k++) {
            Term *term = &learner->terms[field->first_feature + k];
            term->block = field->kind == KIND_NUMBER ? term->block : field->first_feature;
            if (k < field_lines(field) && (field->kind == KIND_VECTOR || k == 0 ||
                                           lines_differ(&features, field->first_column)))
                term->conditions[0] = line_of(field, k);
            if (field->kind == KIND_VECTOR)
                term->local_scale[0] = term->local_scale[1] = 1 / (float)field->columns;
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
    learner->gradients = widened(learner, learner->gradients, learner->term_count, stride);
    learner->precisions = widened(learner, learner->precisions, learner->term_count, stride);
    learner->outputs = widened(learner, learner->outputs, learner->features.padded, stride);
    for (uint32_t k = learner->width; k < width; k++) {
        learner->global_scales[OF_FIELD][k] =
            FIRST_VARIANCE / GREATER(learner->features.encoding.field_count, 1);
        learner->global_scales[EIGENFUNCTION][k] = FIRST_EIGENFUNCTION_VARIANCE;
        learner->global_scales[RULE][k] = FIRST_RULE_VARIANCE;
    }
    learner->width = width;
    learner->stride = stride;
}

static uint32_t minibatch_size(const ColumnLearner *learner)
{
    return LESSER(learner->features.units,
                  (uint32_t)MINIBATCH_UNITS +
                      UNITS_A_FEATURE * learner->features.encoding.feature_count);
}

uint32_t live_rules(const ColumnLearner *learner)
{
    uint32_t count = 0;
    for (uint32_t at = learner->features.encoding.feature_count; at < learner->term_count; at++)
        count += !is_idle(learner->terms[at].conditions);
    return count;
}

double learner_work(const ColumnLearner *learner, double layers)
{
    const Features *features = &learner->features;
    double rules = live_rules(learner), passes = 2.0 * features->encoding.column_count +
                                                 0.25 * inducing_point_count(&features->encoding) +
                                                 rules + 20;
    return (features->units / 2.0 + minibatch_size(learner) * layers) * passes +
           (rules / 2 + 4) *
               (LESSER(features->units, (uint32_t)SEARCHED_UNITS) * (10 + 4 * layers) + 3e4) +
           300.0 * (features->encoding.feature_count + rules);
}

Minibatch minibatch_new(const ColumnLearner *learner, uint32_t layers, Random *random)
{
    uint32_t count = minibatch_size(learner);
    Minibatch minibatch = {.features = learner->features};
    if (count < learner->features.units) {
        minibatch.runs =
            spread_sample(learner->features.units / RUN_UNITS, count / RUN_UNITS, random);
        minibatch.features = features_picked(&learner->features, minibatch.runs, count / RUN_UNITS);
    }
    size_t equations = (size_t)layers * minibatch.features.padded;
    minibatch.equations =
        (Equations){allocate_aligned(equations * (learner->width + 1), sizeof(float)),
                    learner->width, (uint32_t)(equations / EQUATION_TILE)};
    return minibatch;
}

void learner_start_rule(ColumnLearner *learner, Condition first, Condition second)
{
    uint32_t idlest = learner->features.encoding.feature_count;
    for (uint32_t at = idlest; at < learner->term_count; at++)
        idlest = learner->terms[at].inclusion < learner->terms[idlest].inclusion ? at : idlest;
    learner->terms[idlest] = (Term){
        .conditions = {first, second}, .block = idlest, .local_scale = {1, 1}, .inclusion = 1};
    memset(learner->coefficients + (size_t)idlest * learner->stride, 0,
           learner->stride * sizeof(float));
    learner->global_scales[RULE][learner->width - 1] = FIRST_RULE_VARIANCE;
}

static void *respliced(void *items, size_t size, uint32_t first, uint32_t old, uint32_t count,
                       uint32_t rest)
{
    char *spliced = allocate_zeroed((size_t)first + count + rest, size);
    copy_bytes(spliced, items, first * size);
    copy_bytes(spliced + (first + count) * size, (char *)items + (first + old) * size, rest * size);
    release(items);
    return spliced;
}

void learner_set_eigenfunctions(ColumnLearner *learner, Eigenfunctions *eigenfunctions)
{
    Encoding *encoding = &learner->features.encoding;
    uint32_t first = first_inducing_point(encoding), old = inducing_point_count(encoding),
             count = eigenfunctions ? eigenfunctions->inducing_points.count : 0,
             rules = learner->term_count - encoding->feature_count, end = first + count;
    size_t row = learner->stride * sizeof(float);
    learner->terms = respliced(learner->terms, sizeof(Term), first, old, count, rules);
    learner->coefficients = respliced(learner->coefficients, row, first, old, count, rules);
    learner->gradients = respliced(learner->gradients, row, first, old, count, rules);
    learner->precisions = respliced(learner->precisions, row, first, old, count, rules);
    learner->features.eigenfunctions = eigenfunctions;
    encoding->inducing_points = eigenfunctions ? &eigenfunctions->inducing_points : NULL;
    encoding->feature_count = end;
    learner->term_count = end + rules;
    learner->age = 0;
    for (uint32_t k = 0; old == 0 && k < learner->width; k++)
        learner->global_scales[EIGENFUNCTION][k] = FIRST_EIGENFUNCTION_VARIANCE;
    /* The weakest half of the eigenfunctions share a local scale, then half of the rest, and so on.
     */
    for (uint32_t at = first, block = at; at < end; at++) {
        block = 2 * (end - at) <= end - block && end - at >= FEWEST_IN_BLOCK ? at : block;
        learner->terms[at] = (Term){.block = block, .local_scale = {1, 1}};
    }
    for (uint32_t at = end; at < learner->term_count; at++)
        learner->terms[at].block = at;
}
