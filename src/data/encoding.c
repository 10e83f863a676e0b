#include "data/encoding.h"
#include "base/memory.h"

#include <math.h>

static const double FARTHEST = 1e6;

Field *encoding_append(Encoding *encoding, Field field)
{
    field.first_column = encoding->column_count;
    field.first_feature = encoding->feature_count;
    for (uint32_t i = 0; i < field.columns; i++)
        encoding->columns[encoding->column_count++] = (Coding){.field = encoding->field_count};
    encoding->feature_count = missing_feature(&field) + 2;
    encoding->fields[encoding->field_count] = field;
    return &encoding->fields[encoding->field_count++];
}

void place_on_lines(const Coding *coding, uint32_t code, Spot *spot)
{
    spot->by_size = spot->by_rank = 0;
    if (!coding->knots || code >= coding->count)
        return;
    uint32_t other = spot->lean < 0 ? code - (code > 0) : LESSER(code + 1, coding->count - 1);
    float share = fabsf(spot->lean);
    spot->by_size =
        coding->by_size[code] + share * (coding->by_size[other] - coding->by_size[code]);
    spot->by_rank =
        coding->by_rank[code] + share * (coding->by_rank[other] - coding->by_rank[code]);
}

uint32_t code_inward(const Coding *coding, uint32_t edge, double share)
{
    uint32_t code = edge, step = edge == 0 ? 1 : UINT32_MAX;
    double height = coding->by_size[edge];
    do
        code += step;
    while (code + step < coding->count &&
           coding->by_size[code] * height >= share * height * height);
    return code;
}

uint32_t edge_of(const Coding *coding, uint32_t code)
{
    return coding->by_size[code] > 0 ? coding->count - 1 : 0;
}

double overshoot_of(const Coding *coding, uint32_t code, double number)
{
    uint32_t edge = edge_of(coding, code);
    if (coding->by_size[code] != coding->by_size[edge] || coding->count < 2)
        return 0;
    double end = coding->knots[code_inward(coding, edge, 1) + (edge == 0 ? -1 : 1)];
    return clamp((number - end) /
                     (end - coding->knots[code_inward(coding, edge, 1 - EDGE_STRETCH)]),
                 0, FARTHEST);
}
