#include "data/edges.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/limits.h"
#include "data/reading.h"

/* The outputs with the field's numbers that lie past an edge moved inward by this share. */
static void read_inward(const Surface *surface, Reading *reading, const Field *field, double share,
                        float *outputs)
{
    uint8_t *codes = reading->codes + field->first_column, edges[MAX_FEATURES];
    memcpy(edges, codes, field->columns);
    for (uint32_t k = 0; k < field->columns; k++) {
        const Coding *coding = &reading->encoding->columns[field->first_column + k];
        if (reading->spots[field->first_column + k].overshoot > 0)
            codes[k] = (uint8_t)code_inward(coding, edge_of(coding, edges[k]), 1 - share);
    }
    derive_features(reading);
    surface_at(surface, reading, outputs, NULL);
    memcpy(codes, edges, field->columns);
}

typedef struct {
    double mean, variance;
} Rise;

static Rise rise_of(const Surface *surface, size_t output, const float *from, const float *to)
{
    double sum = 0, squares = 0;
    for (size_t at = output; at < (size_t)surface->draws * surface->outputs;
         at += surface->outputs) {
        sum += (to[at] - from[at]) / (double)surface->draws;
        squares += pow(to[at] - from[at], 2) / surface->draws;
    }
    return (Rise){sum, fmax(squares - sum * sum, 0)};
}

/* The outer stretch's rise over the inner one's, at most 1. The outputs that are known best say. */
static double fading_of(const Surface *surface, const float *middle, const float *halfway,
                        const float *edge)
{
    double inner_squares = 1e-30, outer_squares = 1e-30;
    for (size_t k = 0; k + 1 < surface->outputs; k++) {
        Rise inner = rise_of(surface, k, middle, halfway),
             outer = rise_of(surface, k, halfway, edge);
        double uncertainty = inner.variance + outer.variance + 1e-30;
        inner_squares += inner.mean * inner.mean / uncertainty;
        outer_squares += outer.mean * outer.mean / uncertainty;
    }
    return sqrt(fmin(outer_squares / inner_squares, 1));
}

/* Of a slope that keeps this share of itself over each stretch: its rise over so many more. */
static double faded_stretches(double fading, double stretches)
{
    return fading > 1 - 1e-9 ? stretches : fading * (1 - pow(fading, stretches)) / (1 - fading);
}

void add_edge_variances(const Surface *surface, Reading *reading, const float *outputs,
                        double *variances)
{
    const Encoding *encoding = reading->encoding;
    bool moved = false;
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        double overshoot = 0;
        for (uint32_t k = 0; k < field->columns; k++)
            overshoot = fmax(overshoot, reading->spots[field->first_column + k].overshoot);
        if (overshoot == 0)
            continue;
        float halfway[MOST_SURFACE_DRAWS * MOST_OUTPUTS], middle[MOST_SURFACE_DRAWS * MOST_OUTPUTS];
        read_inward(surface, reading, field, EDGE_STRETCH, halfway);
        read_inward(surface, reading, field, 2 * EDGE_STRETCH, middle);
        moved = true;
        double stretches = faded_stretches(fading_of(surface, middle, halfway, outputs), overshoot);
        for (size_t k = 0; k < surface->outputs; k++)
            variances[k] += pow(rise_of(surface, k, halfway, outputs).mean * stretches / 2, 2);
        check_cancel();
    }
    if (moved)
        derive_features(reading);
}
