#include "estimate/bayes/columns/jacobian.h"

/* A step has no slope, so conditions are smoothed over this reach, and a newton step stays within
 * it. */
static const double BAND = 0.3;
enum { INPUTS_AT_ONCE = 4 };

struct Jacobian {
    const Update *update;
    float *slopes; /* by layer and unit: of the fit, along the column */
    /* The units that have a slope: its product with their residuals, its square, and how far the
     * newton step's step moves them along the column. */
    uint32_t *units, count;
    float *gradients, *precisions, *changes;
};

Jacobian *jacobian_new(const Update *update)
{
    size_t units = update->features->padded;
    Jacobian jacobian = {.update = update,
                         .slopes = allocate_aligned(units * update->layer_count, sizeof(float)),
                         .units = NEW(uint32_t, units),
                         .gradients = NEW(float, units),
                         .precisions = NEW(float, units),
                         .changes = NEW(float, units)};
    return CLONE(Jacobian, &jacobian, 1);
}

void jacobian_clear(Jacobian *jacobian)
{
    const Update *update = jacobian->update;
    zero_bytes(jacobian->slopes,
               (size_t)update->features->padded * update->layer_count * sizeof(float));
}

static void smoothed_slopes(const Coding *coding, Condition condition, float slopes[CODES])
{
    const float *places = coding->by_rank;
    memset(slopes, 0, CODES * sizeof(float));
    for (uint32_t code = 0, low = 0, high = 0; code < coding->count; code++) {
        while (places[low] < places[code] - BAND)
            low++;
        while (high + 1 < coding->count && places[high + 1] <= places[code] + BAND)
            high++;
        slopes[code] = (float)((condition_value(coding, condition, high) -
                                condition_value(coding, condition, low)) /
                               (2 * BAND));
    }
}

void jacobian_add(Jacobian *jacobian, uint32_t term, int slot)
{
    const Update *update = jacobian->update;
    const ColumnLearner *learner = update->learner;
    const Features *features = update->features;
    Condition others[RULE_DEPTH], own = learner->terms[term].conditions[slot];
    memcpy(others, learner->terms[term].conditions, sizeof others);
    others[slot] = SHAPE_ALWAYS;
    MappedRule rule;
    map_rule(features, others, &rule);
    smoothed_slopes(&features->encoding.columns[condition_column(own)], own, rule.tables[slot]);
    rule.maps[rule.count++] =
        (CodeMap){column_codes(features, condition_column(own)), rule.tables[slot], 0, 0};
    kernels()->multiply_maps(rule.maps, rule.count, 0, features->padded, RULE_REACH / (2 * BAND),
                             update->values);
    float negated[MOST_EQUATION_WIDTH];
    for (size_t k = 0; k < learner->width; k++)
        negated[k] = -learner->coefficients[(size_t)term * learner->stride + k];
    for (size_t layer = 0; layer < update->layer_count; layer++)
        kernels()->take_feature_step(&update->layers[layer], update->values, negated,
                                     jacobian->slopes + layer * features->padded);
    check_cancel();
}

static void list_sloped(Jacobian *jacobian)
{
    const Update *update = jacobian->update;
    size_t padded = update->features->padded, count = 0;
    for (size_t first = 0; first < padded; first += EQUATION_TILE) {
        float gradients[EQUATION_TILE] = {0}, precisions[EQUATION_TILE] = {0};
        for (size_t layer = 0; layer < update->layer_count; layer++) {
            const float *slopes = jacobian->slopes + layer * padded + first,
                        *residuals = residual_at(update, layer, first);
            for (size_t i = 0; i < EQUATION_TILE; i++) {
                gradients[i] += slopes[i] * residuals[i];
                precisions[i] += slopes[i] * slopes[i];
            }
        }
        for (size_t i = 0; i < EQUATION_TILE; i++) {
            jacobian->units[count] = (uint32_t)(first + i);
            jacobian->gradients[count] = gradients[i];
            jacobian->precisions[count] = precisions[i];
            count += precisions[i] > 0;
        }
    }
    jacobian->count = (uint32_t)count;
}

/* Some inputs share each pass over the units. The last stands in for those that are lacking. */
static size_t open_inputs(const Features *features, size_t first,
                          const uint8_t *codes[INPUTS_AT_ONCE])
{
    const Projections *projections = features->encoding.projections;
    size_t count = LESSER(projections->input_count - first, (size_t)INPUTS_AT_ONCE);
    for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
        codes[at] = column_codes(features, projections->inputs[first + LESSER(at, count - 1)]);
    return count;
}

static void sum_by_line(const Jacobian *jacobian, double by_line[MOST_LINES])
{
    const Features *features = jacobian->update->features;
    const Projections *projections = features->encoding.projections;
    for (size_t first = 0; first < projections->input_count; first += INPUTS_AT_ONCE) {
        const uint8_t *codes[INPUTS_AT_ONCE];
        size_t count = open_inputs(features, first, codes);
        float gradients[INPUTS_AT_ONCE][CODES] = {{0}};
        for (size_t i = 0; i < jacobian->count; i++)
            for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
                gradients[at][codes[at][jacobian->units[i]]] += jacobian->gradients[i];
        for (size_t at = 0; at < count; at++) {
            const Coding *coding = &features->encoding.columns[projections->inputs[first + at]];
            double *sums = by_line + (first + at) * LINES_A_COLUMN;
            for (uint32_t code = 0; code < coding->count; code++) {
                sums[0] += gradients[at][code] * coding->by_size[code];
                sums[1] += gradients[at][code] * coding->by_rank[code];
            }
        }
    }
}

static void set_changes(Jacobian *jacobian, const Direction *step)
{
    const Features *features = jacobian->update->features;
    const uint32_t *units = jacobian->units;
    float *changes = memset(jacobian->changes, 0, jacobian->count * sizeof(float));
    for (size_t first = 0; first < features->encoding.projections->input_count;
         first += INPUTS_AT_ONCE) {
        const uint8_t *codes[INPUTS_AT_ONCE];
        float tables[INPUTS_AT_ONCE][CODES] = {{0}};
        for (size_t at = open_inputs(features, first, codes); at-- > 0;)
            input_table(&features->encoding, first + at, step, tables[at]);
        for (size_t i = 0, end = jacobian->count; i < end; i++) {
            float change = changes[i];
            for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
                change += tables[at][codes[at][units[i]]];
            changes[i] = change;
        }
    }
}

/* After Gauss and Newton, with the lines' correlation for the shape of the curvature. */
NewtonStep best_newton_step(Jacobian *jacobian, const Direction *direction, uint32_t own_input)
{
    const Pursuit *pursuit = jacobian->update->features->pursuit;
    double by_line[MOST_LINES] = {0}, gradient = 0, precision = 1e-30;
    NewtonStep newton_step = {.length = 0};
    list_sloped(jacobian);
    sum_by_line(jacobian, by_line);
    for (size_t row = 0; row < pursuit->lines; row++)
        for (size_t k = 0; k < pursuit->lines; k++)
            newton_step.step.weights[row] += matrix_row(pursuit->inverse, row)[k] * by_line[k];
    for (size_t line = 0; own_input != NO_ID && line < LINES_A_COLUMN; line++)
        newton_step.step.weights[(size_t)own_input * LINES_A_COLUMN + line] = 0;
    direction_add(&newton_step.step, direction,
                  -covariance_of(pursuit, direction, &newton_step.step));
    direction_normalise(pursuit, &newton_step.step);
    set_changes(jacobian, &newton_step.step);
    for (size_t i = 0; i < jacobian->count; i++) {
        gradient += jacobian->gradients[i] * jacobian->changes[i];
        precision += jacobian->precisions[i] * jacobian->changes[i] * jacobian->changes[i];
    }
    double gain = gradient > 0 ? gradient * gradient / precision : 0;
    newton_step.clarity = (gain - pursuit->freedom) / sqrt(2 * pursuit->freedom + 1);
    newton_step.uncertainty = 1 / precision;
    newton_step.length = gain > 0 ? fmin(gradient / precision, BAND) : 0;
    check_cancel();
    return newton_step;
}

void jacobian_follow(const Jacobian *jacobian, const NewtonStep *newton_step)
{
    size_t layers = jacobian->update->layer_count, padded = jacobian->update->features->padded;
    for (size_t i = 0; i < jacobian->count; i++)
        for (size_t layer = 0, unit = jacobian->units[i]; layer < layers; layer++)
            *residual_at(jacobian->update, layer, unit) -= (float)newton_step->length *
                                                           jacobian->changes[i] *
                                                           jacobian->slopes[layer * padded + unit];
}
