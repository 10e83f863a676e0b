#include "estimate/bayes/columns/learner.h"

#include "estimate/bayes/columns/outputs.h"
#include "estimate/bayes/columns/relevance.h"
#include "estimate/bayes/columns/rules.h"
#include "estimate/bayes/columns/tilt.h"

enum { LONGEST_SYSTEM = MOST_EQUATION_WIDTH * (MOST_EQUATION_WIDTH + 3) / 2 };
/* Rules wait for this many updates, so that lines take what is straight. */
enum { UPDATES_BEFORE_RULES = 2 };
/* They start few, and so find their directions before many small ones can patch up a wrong one. */
static const double FIRST_RULES = 6, GROWTH_OF_RULES = 1.1;
enum { LESSON_UNITS = 60000, UNITS_A_FEATURE = 30 };
/* Two lines that agree this well are one. */
static const double SAME_LINE = 0.995;
static const double FIRST_VARIANCE = 0.1, FIRST_RULE_VARIANCE = 0.02;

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
    const double fewest = 8, most = 200, most_of_many_units = 48, work = 1e6;
    return (uint32_t)clamp(6 * sqrt(units), fewest, clamp(work / units, most_of_many_units, most));
}

ColumnLearner *learner_of_columns(Features features)
{
    const Encoding *encoding = &features.encoding;
    ColumnLearner *learner = NEW_ZEROED(ColumnLearner, 1);
    uint32_t rules = encoding->column_count == 0 ? 0 : rules_for(features.units);
    learner->features = features;
    learner->rules_in_play = FIRST_RULES;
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
        learner->strengths[0][k] =
            FIRST_VARIANCE / GREATER(learner->features.encoding.field_count, 1);
        learner->strengths[1][k] = FIRST_RULE_VARIANCE;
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
           terms = 2.0 * features->encoding.column_count + 3 * rules + 50;
    return (features->units + lesson_size(learner) * layers) * terms +
           rules * rule_search_work(features->units, layers) + 300.0 * learner->term_count;
}

Lesson lesson_new(const ColumnLearner *learner, uint32_t layers, Random *random)
{
    uint32_t count = lesson_size(learner);
    Lesson lesson = {.features = learner->features};
    if (count < learner->features.units) {
        lesson.units = spread_sample(learner->features.units, count, random);
        lesson.features = features_picked(&learner->features, lesson.units, count);
    }
    size_t equations = (size_t)layers * lesson.features.padded;
    lesson.equations =
        (Equations){allocate_aligned(equations * (learner->width + 1), sizeof(float)),
                    learner->width, (uint32_t)(equations / EQUATION_TILE)};
    return lesson;
}

static Update update_of(ColumnLearner *learner, const Lesson *lesson, Random *random)
{
    const Equations *equations = &lesson->equations;
    size_t padded = lesson->features.padded, width = learner->width;
    Update update = {.learner = learner,
                     .features = &lesson->features,
                     .layer_count =
                         (uint32_t)((size_t)equations->tile_count * EQUATION_TILE / padded),
                     .weights = NEW_ZEROED(float, padded),
                     .values = NEW(float, padded),
                     .random = random};
    update.designs = NEW_ZEROED(float, padded *update.layer_count * learner->stride);
    for (size_t layer = 0; layer < update.layer_count; layer++) {
        update.layers[layer] = (Equations){equation_at(equations, layer * padded), learner->width,
                                           (uint32_t)(padded / EQUATION_TILE)};
        for (size_t unit = 0; unit < padded; unit++) {
            const float *numbers = equation_at(&update.layers[layer], unit);
            float *design = update.designs + (unit * update.layer_count + layer) * learner->stride;
            for (size_t k = 0; k < width; k++)
                design[k] = numbers[k * EQUATION_TILE];
            update.weights[unit] += design[0] * design[0];
            check_cancel_at(unit);
        }
    }
    return update;
}

/* Sums in single precision can leave a direction that the data lack with a negative precision. */
static void outweigh_rounding(double *system, size_t width)
{
    for (size_t k = 0; k < width; k++)
        system[packed_index(k, k)] *= 1 + 1e-5;
}

static void system_of_values(const Update *update, double *system)
{
    memset(system, 0, system_length(update->learner->width) * sizeof(double));
    for (size_t layer = 0; layer < update->layer_count; layer++)
        kernels()->add_feature_system(&update->layers[layer], update->values, system);
    outweigh_rounding(system, update->learner->width);
}

static void take_step(Update *update, const float *step, double centre)
{
    for (size_t layer = 0; layer < update->layer_count; layer++)
        kernels()->take_feature_step(&update->layers[layer], update->values, step);
    for (size_t k = 0; k < update->learner->width; k++)
        update->intercept[k] -= centre * step[k];
    check_cancel();
}

/* A term moves together with the intercept, or the two would hold each other still. */
static double load_term(Update *update, const Condition *conditions, float reach, double *system)
{
    size_t padded = update->features->padded;
    rule_values(update->features, conditions, (uint32_t)padded, reach, update->values);
    Four *values = (Four *)update->values, sums[2] = {{0}};
    for (size_t i = 0; i < padded / 4; i++)
        sums[i % 2] += values[i] * ((const Four *)update->weights)[i];
    sums[0] += sums[1];
    float centre = (sums[0][0] + sums[0][1]) + (sums[0][2] + sums[0][3]);
    for (size_t i = 0; i < padded / 4; i++)
        values[i] -= centre;
    system_of_values(update, system);
    return centre;
}

static void draw_intercept(Update *update, const Side *side)
{
    size_t width = update->learner->width;
    double system[LONGEST_SYSTEM];
    float step[MOST_EQUATION_WIDTH] = {0};
    for (size_t unit = 0; unit < update->features->padded; unit++)
        update->values[unit] = 1;
    system_of_values(update, system);
    for (size_t k = 0; k < width; k++) {
        update->information[k] = system[packed_index(k, k)] + 1e-20;
        system[packed_index(k, k)] += 1 / variance_of_mean(side, k);
        system[packed_index(width, k)] -= side->mean[k] / variance_of_mean(side, k);
    }
    for (size_t unit = 0; unit < update->features->padded; unit++)
        update->weights[unit] /= (float)update->information[0];
    system_factorise(system, width, 1e-9);
    system_solve(system, width, update->random, update->intercept);
    for (size_t k = 0; k < width; k++)
        step[k] = (float)update->intercept[k];
    take_step(update, step, 0);
}

/* Makes the system what it would be if the term were 0. */
static void leave_out(double *system, size_t width, const float *coefficients)
{
    for (size_t row = 0; row < width; row++)
        for (size_t k = 0; k < width; k++)
            system[packed_index(width, row)] += system[packed_index(row, k)] * coefficients[k];
}

/* Returns the log of the Bayes factor against no such term. */
static double factorise_posterior(const ColumnLearner *learner, uint32_t term, const double *system,
                                  double *posterior)
{
    double determinant = 1;
    memcpy(posterior, system, system_length(learner->width) * sizeof(double));
    for (uint32_t k = 0; k < learner->width; k++)
        posterior[packed_index(k, k)] += 1 / term_variance(learner, term, k);
    system_factorise(posterior, learner->width, 1e-7);
    double evidence = 0;
    for (uint32_t k = 0; k < learner->width; k++) {
        determinant *=
            fmax(posterior[packed_index(k, k)] * sqrt(term_variance(learner, term, k)), 1);
        evidence += pow(posterior[packed_index(learner->width, k)], 2) / 2;
    }
    return evidence - log(determinant);
}

/* `system` is without the term. Sets the step from its old coefficients to the new. */
static void draw_term(const Update *update, uint32_t term, const double *system, float *step)
{
    ColumnLearner *learner = update->learner;
    size_t width = learner->width, first = (size_t)term * learner->stride;
    double posterior[LONGEST_SYSTEM], drawn[MOST_EQUATION_WIDTH];
    learner->terms[term].merit = merit_of(factorise_posterior(learner, term, system, posterior));
    system_solve(posterior, width, update->random, drawn);
    for (size_t row = 0; row < width; row++) {
        double pull = system[packed_index(width, row)];
        for (size_t k = 0; k < width; k++)
            pull -= k == row ? 0 : system[packed_index(row, k)] * drawn[k];
        float coefficient = fabs(drawn[row]) < LARGEST_DRAWN ? (float)drawn[row] : 0;
        learner->pulls[first + row] = (float)pull;
        learner->precisions[first + row] = (float)system[packed_index(row, row)];
        step[row] = coefficient - learner->coefficients[first + row];
        learner->coefficients[first + row] = coefficient;
    }
}

static void update_line(Update *update, uint32_t term)
{
    const ColumnLearner *learner = update->learner;
    double system[LONGEST_SYSTEM],
        centre = load_term(update, learner->terms[term].conditions, INFINITY, system);
    float step[MOST_EQUATION_WIDTH] = {0};
    leave_out(system, learner->width, learner->coefficients + (size_t)term * learner->stride);
    draw_term(update, term, system, step);
    take_step(update, step, centre);
}

static void update_level(Update *update, uint32_t term, const uint32_t *units, uint32_t count)
{
    const ColumnLearner *learner = update->learner;
    size_t width = learner->width, layers = update->layer_count;
    float sums[MOST_EQUATION_WIDTH + 1][MOST_EQUATION_WIDTH], step[MOST_EQUATION_WIDTH] = {0};
    double system[LONGEST_SYSTEM];
    memset(sums, 0, (width + 1) * sizeof sums[0]);
    for (size_t i = 0; i < count; i++)
        for (size_t layer = 0; layer < layers; layer++) {
            const float *design = update->designs + (units[i] * layers + layer) * learner->stride;
            float residual = equation_at(&update->layers[layer], units[i])[width * EQUATION_TILE];
            for (size_t k = 0; k < width; k += 4) {
                Four numbers = *(const Four *)(design + k);
                for (size_t row = k; row < width; row++)
                    *(Four *)&sums[row][k] += numbers * design[row];
                *(Four *)&sums[width][k] += numbers * residual;
            }
        }
    for (size_t row = 0; row <= width; row++)
        for (size_t k = 0; k < LESSER(row + 1, width); k++)
            system[packed_index(row, k)] = sums[row][k];
    outweigh_rounding(system, width);
    leave_out(system, width, learner->coefficients + (size_t)term * learner->stride);
    draw_term(update, term, system, step);
    for (size_t i = 0; i < count; i++)
        for (size_t layer = 0; layer < layers; layer++) {
            const float *design = update->designs + (units[i] * layers + layer) * learner->stride;
            Four move = {0};
            for (size_t k = 0; k < width; k += 4)
                move += *(const Four *)(design + k) * *(const Four *)(step + k);
            equation_at(&update->layers[layer], units[i])[width * EQUATION_TILE] -=
                (move[0] + move[1]) + (move[2] + move[3]);
        }
    check_cancel();
}

/* Takes the rule out, offers it another condition by Metropolis and Hastings, and puts it back. */
static void update_rule(Update *update, RuleSearch *search, uint32_t at)
{
    ColumnLearner *learner = update->learner;
    Term *term = &learner->terms[at];
    size_t width = learner->width;
    float *coefficients = learner->coefficients + (size_t)at * learner->stride,
          step[MOST_EQUATION_WIDTH] = {0};
    double systems[2][LONGEST_SYSTEM], posterior[LONGEST_SYSTEM], centre = 0, evidence = 0;
    if (!is_idle(term->conditions)) {
        centre = load_term(update, term->conditions, RULE_REACH, systems[0]);
        leave_out(systems[0], width, coefficients);
        evidence = factorise_posterior(learner, at, systems[0], posterior);
        for (size_t k = 0; k < width; k++)
            step[k] = -coefficients[k];
        take_step(update, step, centre);
    }
    memset(coefficients, 0, width * sizeof(float));
    memset(learner->precisions + (size_t)at * learner->stride, 0, width * sizeof(float));
    memset(learner->pulls + (size_t)at * learner->stride, 0, width * sizeof(float));
    Proposal proposal = propose_rule(search, at);
    term->merit = 0;
    int chosen = 0;
    if (memcmp(proposal.conditions, term->conditions, sizeof term->conditions) != 0) {
        float *kept = update->values;
        double gain = -evidence - proposal.expected_gain, other_centre = 0;
        update->values = rule_search_scratch(search, kept);
        if (!is_idle(proposal.conditions)) {
            other_centre = load_term(update, proposal.conditions, RULE_REACH, systems[1]);
            gain += factorise_posterior(learner, at, systems[1], posterior);
        }
        chosen = log(random_uniform(update->random)) < gain;
        if (chosen)
            memcpy(term->conditions, proposal.conditions, sizeof term->conditions);
        else
            update->values = rule_search_scratch(search, update->values);
        centre = chosen ? other_centre : centre;
    }
    if (is_idle(term->conditions))
        return;
    draw_term(update, at, systems[chosen], step);
    take_step(update, step, centre);
}

static uint32_t terms_in_play(const ColumnLearner *learner)
{
    if (!learner->tilts)
        return learner->term_count;
    return (uint32_t)fmin(learner->features.encoding.feature_count + learner->rules_in_play,
                          learner->term_count);
}

bool learner_is_grown(const ColumnLearner *learner)
{
    return terms_in_play(learner) == learner->term_count;
}

static void update_rules(Update *update)
{
    uint32_t first = update->features->encoding.feature_count, end = terms_in_play(update->learner);
    RuleSearch *search = first < end ? rule_search_new(update) : NULL;
    for (uint32_t at = first; at < end; at++)
        update_rule(update, search, at);
}

void learner_update(ColumnLearner *learner, const Lesson *lesson, const Side *side, Random *random,
                    double *shift)
{
    const Features *features = &lesson->features;
    Scope scope = scope_open();
    Update update = update_of(learner, lesson, random);
    draw_intercept(&update, side);
    for (uint32_t at = 0; at < features->encoding.feature_count; at++) {
        uint32_t first = features->level_start[at], count = features->level_start[at + 1] - first;
        if (!is_idle(learner->terms[at].conditions))
            update_line(&update, at);
        else if (count > 0)
            update_level(&update, at, features->level_units + first, count);
    }
    if (learner->updates++ >= UPDATES_BEFORE_RULES) {
        update_rules(&update);
        learn_relevances(learner, update.information, random);
        if (learner->tilts)
            tilt_rules(&update);
        learner->rules_in_play = fmin(learner->rules_in_play * GROWTH_OF_RULES, MOST_RULES);
    }
    for (size_t k = 0; k < learner->width; k++)
        shift[k] = update.intercept[k] - learner->average[k];
    learner_set_outputs(learner);
    for (size_t k = 0; k < learner->width; k++)
        shift[k] += learner->average[k];
    scope_close(scope);
}

void learner_start_rule(ColumnLearner *learner, Condition first, Condition second)
{
    uint32_t idlest = learner->features.encoding.feature_count;
    for (uint32_t at = idlest; at < terms_in_play(learner); at++)
        idlest = learner->terms[at].merit < learner->terms[idlest].merit ? at : idlest;
    learner->terms[idlest] = (Term){{first, second, SHAPE_ALWAYS}, idlest, {1, 1}, 0, 1};
    memset(learner->coefficients + (size_t)idlest * learner->stride, 0,
           learner->stride * sizeof(float));
    learner->strengths[1][learner->width - 1] = FIRST_RULE_VARIANCE;
}
