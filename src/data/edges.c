#include "data/edges.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "data/limits.h"

/* Of the way from an edge to the mean. */
static const double STRETCH = 0.5;
static const double FARTHEST = 1e6;

/* The first code inward whose line by size is within this share of the edge's; that line is 0 at
 * the mean. */
static uint32_t code_inward(const Coding *coding, uint32_t edge, double share)
{
    uint32_t code = edge, step = edge == 0 ? 1 : UINT32_MAX;
    double height = coding->by_size[edge];
    do
        code += step;
    while (code + step < coding->count &&
           coding->by_size[code] * height >= share * height * height);
    return code;
}

static uint32_t edge_of(const Coding *coding, uint32_t code)
{
    return coding->by_size[code] > 0 ? coding->count - 1 : 0;
}

double overshoot_of(const Coding *coding, uint32_t code, double number)
{
    uint32_t edge = edge_of(coding, code);
    if (coding->by_size[code] != coding->by_size[edge] || coding->count < 2)
        return 0;
    double end = coding->knots[code_inward(coding, edge, 1) + (edge == 0 ? -1 : 1)];
    return clamp((number - end) / (end - coding->knots[code_inward(coding, edge, 1 - STRETCH)]), 0,
                 FARTHEST);
}

/* Returns the field's largest overshoot. */
static double step_inward(Reading *reading, const Field *field, uint8_t *edges)
{
    double largest = 0;
    for (uint32_t k = 0, column = field->first_column; k < field->columns; k++, column++) {
        const Coding *coding = &reading->encoding->columns[column];
        edges[k] = reading->codes[column];
        if (reading->overshoots[column] > 0)
            reading->codes[column] =
                (uint8_t)code_inward(coding, edge_of(coding, edges[k]), 1 - STRETCH);
        largest = fmax(largest, reading->overshoots[column]);
    }
    return largest;
}

void add_edge_doubts(const Surface *surface, Reading *reading, const float *outputs,
                     double *variances)
{
    const Encoding *encoding = reading->encoding;
    bool moved = false;
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++) {
        uint8_t edges[MAX_FEATURES];
        float inner[MOST_SURFACE_DRAWS * MOST_OUTPUTS];
        double overshoot = step_inward(reading, field, edges);
        if (overshoot == 0)
            continue;
        derive_features(reading);
        surface_at(surface, reading, inner, NULL);
        memcpy(reading->codes + field->first_column, edges, field->columns);
        moved = true;
        for (size_t k = 0; k < surface->outputs; k++) {
            double rise = 0;
            for (size_t at = k; at < (size_t)surface->draws * surface->outputs;
                 at += surface->outputs)
                rise += (outputs[at] - inner[at]) / (double)surface->draws;
            variances[k] += pow(rise * overshoot / 2, 2);
        }
        check_cancel();
    }
    if (moved)
        derive_features(reading);
}
