#include "estimate/bayes/columns/leverage.h"

/* A step has no slope, so conditions are smoothed over this reach, and a tilt stays within it. */
static const double BAND = 0.3;
enum { INPUTS_AT_ONCE = 4 };

struct Leverage {
    const Update *update;
    float *slopes; /* by layer and unit: of the fit, along the column */
    /* The units that have a slope: its product with their residuals, its square, and how far the
     * tilt's step moves them along the column. */
    uint32_t *units, count;
    float *pulls, *precisions, *changes;
};

Leverage *leverage_new(const Update *update)
{
    size_t units = update->features->padded;
    Leverage leverage = {.update = update,
                         .slopes = allocate_aligned(units * update->layer_count, sizeof(float)),
                         .units = NEW(uint32_t, units),
                         .pulls = NEW(float, units),
                         .precisions = NEW(float, units),
                         .changes = NEW(float, units)};
    return CLONE(Leverage, &leverage, 1);
}

void leverage_clear(Leverage *leverage)
{
    const Update *update = leverage->update;
    zero_bytes(leverage->slopes,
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

void leverage_add(Leverage *leverage, uint32_t term, int slot)
{
    const Update *update = leverage->update;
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
                                     leverage->slopes + layer * features->padded);
    check_cancel();
}

static void list_leveraged(Leverage *leverage)
{
    const Update *update = leverage->update;
    size_t padded = update->features->padded, count = 0;
    for (size_t first = 0; first < padded; first += EQUATION_TILE) {
        float pulls[EQUATION_TILE] = {0}, precisions[EQUATION_TILE] = {0};
        for (size_t layer = 0; layer < update->layer_count; layer++) {
            const float *slopes = leverage->slopes + layer * padded + first,
                        *residuals = residual_at(update, layer, first);
            for (size_t i = 0; i < EQUATION_TILE; i++) {
                pulls[i] += slopes[i] * residuals[i];
                precisions[i] += slopes[i] * slopes[i];
            }
        }
        for (size_t i = 0; i < EQUATION_TILE; i++) {
            leverage->units[count] = (uint32_t)(first + i);
            leverage->pulls[count] = pulls[i];
            leverage->precisions[count] = precisions[i];
            count += precisions[i] > 0;
        }
    }
    leverage->count = (uint32_t)count;
}

/* Some inputs share each pass over the units. The last stands in for those that are lacking. */
static size_t open_inputs(const Features *features, size_t first,
                          const uint8_t *codes[INPUTS_AT_ONCE])
{
    const Blends *blends = features->encoding.blends;
    size_t count = LESSER(blends->input_count - first, (size_t)INPUTS_AT_ONCE);
    for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
        codes[at] = column_codes(features, blends->inputs[first + LESSER(at, count - 1)]);
    return count;
}

static void sum_gradient(const Leverage *leverage, double gradient[MOST_LINES])
{
    const Features *features = leverage->update->features;
    const Blends *blends = features->encoding.blends;
    for (size_t first = 0; first < blends->input_count; first += INPUTS_AT_ONCE) {
        const uint8_t *codes[INPUTS_AT_ONCE];
        size_t count = open_inputs(features, first, codes);
        float pulls[INPUTS_AT_ONCE][CODES] = {{0}};
        for (size_t i = 0; i < leverage->count; i++)
            for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
                pulls[at][codes[at][leverage->units[i]]] += leverage->pulls[i];
        for (size_t at = 0; at < count; at++) {
            const Coding *coding = &features->encoding.columns[blends->inputs[first + at]];
            double *sums = gradient + (first + at) * LINES_A_COLUMN;
            for (uint32_t code = 0; code < coding->count; code++) {
                sums[0] += pulls[at][code] * coding->by_size[code];
                sums[1] += pulls[at][code] * coding->by_rank[code];
            }
        }
    }
}

static void set_changes(Leverage *leverage, const Direction *step)
{
    const Features *features = leverage->update->features;
    const uint32_t *units = leverage->units;
    float *changes = memset(leverage->changes, 0, leverage->count * sizeof(float));
    for (size_t first = 0; first < features->encoding.blends->input_count;
         first += INPUTS_AT_ONCE) {
        const uint8_t *codes[INPUTS_AT_ONCE];
        float tables[INPUTS_AT_ONCE][CODES] = {{0}};
        for (size_t at = open_inputs(features, first, codes); at-- > 0;)
            input_table(&features->encoding, first + at, step, tables[at]);
        for (size_t i = 0, end = leverage->count; i < end; i++) {
            float change = changes[i];
            for (size_t at = 0; at < INPUTS_AT_ONCE; at++)
                change += tables[at][codes[at][units[i]]];
            changes[i] = change;
        }
    }
}

/* After Gauss and Newton, with the lines' correlation for the shape of the curvature. */
Tilt best_tilt(Leverage *leverage, const Direction *direction, uint32_t own_input)
{
    const Blending *blending = leverage->update->features->blending;
    double gradient[MOST_LINES] = {0}, pull = 0, precision = 1e-30;
    Tilt tilt = {.length = 0};
    list_leveraged(leverage);
    sum_gradient(leverage, gradient);
    for (size_t row = 0; row < blending->lines; row++)
        for (size_t k = 0; k < blending->lines; k++)
            tilt.step.weights[row] += matrix_row(blending->inverse, row)[k] * gradient[k];
    for (size_t line = 0; own_input != NO_ID && line < LINES_A_COLUMN; line++)
        tilt.step.weights[(size_t)own_input * LINES_A_COLUMN + line] = 0;
    direction_add(&tilt.step, direction, -covariance_of(blending, direction, &tilt.step));
    direction_normalise(blending, &tilt.step);
    set_changes(leverage, &tilt.step);
    for (size_t i = 0; i < leverage->count; i++) {
        pull += leverage->pulls[i] * leverage->changes[i];
        precision += leverage->precisions[i] * leverage->changes[i] * leverage->changes[i];
    }
    double gain = pull > 0 ? pull * pull / precision : 0;
    tilt.clarity = (gain - blending->freedom) / sqrt(2 * blending->freedom + 1);
    tilt.doubt = 1 / precision;
    tilt.length = gain > 0 ? fmin(pull / precision, BAND) : 0;
    check_cancel();
    return tilt;
}

void leverage_follow(const Leverage *leverage, const Tilt *tilt)
{
    size_t layers = leverage->update->layer_count, padded = leverage->update->features->padded;
    for (size_t i = 0; i < leverage->count; i++)
        for (size_t layer = 0, unit = leverage->units[i]; layer < layers; layer++)
            *residual_at(leverage->update, layer, unit) -= (float)tilt->length *
                                                           leverage->changes[i] *
                                                           leverage->slopes[layer * padded + unit];
}
