#include "estimate/bayes/columns/leverage.h"

/* A step has no slope, so conditions are smoothed over this reach, and a tilt stays within it. */
static const double BAND = 0.3;

struct Leverage {
    const Update *update;
    float *slopes; /* by unit and layer: of the fit, along the column */
    /* The units that have a slope: its product with their residuals, its square, and how far the
     * tilt's step moves them along the column. */
    uint32_t *units, count;
    float *pulls, *precisions, *changes;
};

Leverage *leverage_new(const Update *update)
{
    size_t units = update->features->units;
    Leverage leverage = {.update = update,
                         .slopes = NEW(float, units * update->layer_count),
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
               (size_t)update->features->units * update->layer_count * sizeof(float));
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
    const Features *features = update->features;
    size_t stride = update->learner->stride, layers = update->layer_count;
    const float *coefficients = update->learner->coefficients + term * stride;
    Condition others[RULE_DEPTH];
    memcpy(others, update->learner->terms[term].conditions, sizeof others);
    uint32_t column = condition_column(others[slot]);
    const uint8_t *codes = column_codes(features, column);
    float slopes[CODES];
    smoothed_slopes(&features->encoding.columns[column], others[slot], slopes);
    others[slot] = SHAPE_ALWAYS;
    rule_values(features, others, features->units, RULE_REACH, update->values);
    for (size_t unit = 0; unit < features->units; unit++) {
        float slope = slopes[codes[unit]] * update->values[unit];
        for (size_t at = unit * layers; slope != 0 && at < (unit + 1) * layers; at++) {
            Four sum = {0};
            for (size_t k = 0; k < stride; k += 4)
                sum += *(const Four *)(update->designs + at * stride + k) *
                       *(const Four *)(coefficients + k);
            leverage->slopes[at] += slope * ((sum[0] + sum[1]) + (sum[2] + sum[3]));
        }
    }
    check_cancel();
}

static void list_leveraged(Leverage *leverage)
{
    const Update *update = leverage->update;
    const float *slope = leverage->slopes;
    leverage->count = 0;
    for (uint32_t unit = 0; unit < update->features->units; unit++) {
        float pull = 0, precision = 0;
        for (size_t layer = 0; layer < update->layer_count; layer++, slope++) {
            pull += *slope * *residual_at(update, layer, unit);
            precision += *slope * *slope;
        }
        leverage->units[leverage->count] = unit;
        leverage->pulls[leverage->count] = pull;
        leverage->precisions[leverage->count] = precision;
        leverage->count += precision > 0;
    }
}

static void sum_gradient(const Leverage *leverage, double gradient[MOST_LINES])
{
    const Features *features = leverage->update->features;
    const Blends *blends = features->encoding.blends;
    for (size_t input = 0; input < blends->input_count; input++) {
        const Coding *coding = &features->encoding.columns[blends->inputs[input]];
        const uint8_t *codes = column_codes(features, blends->inputs[input]);
        float pulls[CODES] = {0};
        double *sums = gradient + input * LINES_A_COLUMN;
        for (size_t i = 0; i < leverage->count; i++)
            pulls[codes[leverage->units[i]]] += leverage->pulls[i];
        sums[0] = sums[1] = 0;
        for (uint32_t code = 0; code < coding->count; code++) {
            sums[0] += pulls[code] * coding->by_size[code];
            sums[1] += pulls[code] * coding->by_rank[code];
        }
    }
}

static void set_changes(Leverage *leverage, const Direction *step)
{
    const Features *features = leverage->update->features;
    const Blends *blends = features->encoding.blends;
    memset(leverage->changes, 0, leverage->count * sizeof(float));
    for (size_t input = 0; input < blends->input_count; input++) {
        const uint8_t *codes = column_codes(features, blends->inputs[input]);
        float table[CODES];
        input_table(&features->encoding, input, step, table);
        for (size_t i = 0; i < leverage->count; i++)
            leverage->changes[i] += table[codes[leverage->units[i]]];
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
    size_t layers = leverage->update->layer_count;
    for (size_t i = 0; i < leverage->count; i++)
        for (size_t layer = 0, unit = leverage->units[i]; layer < layers; layer++)
            *residual_at(leverage->update, layer, unit) -= (float)tilt->length *
                                                           leverage->changes[i] *
                                                           leverage->slopes[unit * layers + layer];
}
