/* The regression of some Equations on one feature, which has a coefficient for each number. */

enum { TILE_FLOATS = EQUATION_TILE * sizeof(float) / VECTOR_BYTES };
enum { TILES_A_SUM = ADDS_A_SUM / TILE_FLOATS };
enum { MAPPED_AT_ONCE = 2048 }; /* values that stay in the fastest cache */

INLINE float sum_of_lanes(Vector lanes)
{
    typedef float Quarter __attribute__((vector_size(16)));
    union {
        Vector whole;
        Quarter parts[VECTOR_BYTES / 16];
    } sum = {lanes};
    UNROLLED
    for (size_t part = 1; part < VECTOR_BYTES / 16; part++)
        sum.parts[0] += sum.parts[part];
    return (sum.parts[0][0] + sum.parts[0][1]) + (sum.parts[0][2] + sum.parts[0][3]);
}

INLINE void add_feature_tile(const Vector *tile, const Vector *feature, const size_t width,
                             Vector *sums)
{
    UNROLLED
    for (size_t row = 0; row <= width; row++) {
        Vector left[TILE_FLOATS];
        UNROLLED
        for (size_t v = 0; v < TILE_FLOATS; v++)
            left[v] = tile[row * TILE_FLOATS + v] * feature[v];
        for (size_t v = 0; row < width && v < TILE_FLOATS; v++)
            left[v] *= feature[v];
        for (size_t k = 0; k <= LESSER(row, width - 1); k++) {
            Vector sum = sums[LOWER(row, k)];
            UNROLLED
            for (size_t v = 0; v < TILE_FLOATS; v++)
                sum = FMA_float(left[v], tile[k * TILE_FLOATS + v], sum);
            sums[LOWER(row, k)] = sum;
        }
    }
}

INLINE void add_feature_system_of(const Equations *equations, const float *feature, double *system,
                                  const size_t width)
{
    const size_t entries = LOWER(width, 0) + width;
    Vector sums[LOWER(MOST_EQUATION_WIDTH, 0) + MOST_EQUATION_WIDTH];
    for (size_t first = 0; first < equations->tile_count; first += TILES_A_SUM) {
        memset(sums, 0, entries * sizeof(Vector));
        for (size_t t = first; t < LESSER(first + TILES_A_SUM, equations->tile_count); t++)
            add_feature_tile((const Vector *)equations->tiles + t * (width + 1) * TILE_FLOATS,
                             (const Vector *)feature + t * TILE_FLOATS, width, sums);
        for (size_t at = 0; at < entries; at++)
            system[at] += sum_of_lanes(sums[at]);
    }
}

TARGET static void add_feature_system(const Equations *equations, const float *feature,
                                      double *system)
{
    if (equations->width == 8)
        add_feature_system_of(equations, feature, system, 8);
    else
        add_feature_system_of(equations, feature, system, equations->width);
}

TARGET static void take_feature_step(const Equations *equations, const float *feature,
                                     const float *step, float *instead)
{
    const size_t width = equations->width;
    for (size_t t = 0; t < equations->tile_count; t++) {
        Vector *tile = (Vector *)equations->tiles + t * (width + 1) * TILE_FLOATS,
               *target = instead ? (Vector *)instead + t * TILE_FLOATS : tile + width * TILE_FLOATS;
        Vector moves[TILE_FLOATS] = {0};
        for (size_t k = 0; k < width; k++) {
            UNROLLED
            for (size_t v = 0; v < TILE_FLOATS; v++)
                moves[v] = FMA_float(tile[k * TILE_FLOATS + v], SPLAT(step[k]), moves[v]);
        }
        UNROLLED
        for (size_t v = 0; v < TILE_FLOATS; v++)
            target[v] -= moves[v] * ((const Vector *)feature)[t * TILE_FLOATS + v];
    }
}

/* Four outputs of two vectors of units at a time, which stay in registers. */
TARGET static void add_feature_outputs(const FeatureBlock *block, size_t width, float *rows)
{
    for (size_t k = 0; k < width; k += 4)
        for (size_t at = 0; at < BLOCK_UNITS; at += 2 * LANES) {
            Vector sums[4][2];
            UNROLLED
            for (size_t i = 0; i < 8; i++)
                sums[i / 2][i % 2] = ((Vector *)(rows + (k + i / 2) * BLOCK_PITCH + at))[i % 2];
            for (size_t feature = 0; feature < block->count; feature++) {
                const Vector *values = (const Vector *)(block->values[feature] + at);
                UNROLLED
                for (size_t i = 0; i < 8; i++)
                    sums[i / 2][i % 2] =
                        FMA_float(values[i % 2], SPLAT(block->coefficients[feature][k + i / 2]),
                                  sums[i / 2][i % 2]);
            }
            UNROLLED
            for (size_t i = 0; i < 8; i++)
                ((Vector *)(rows + (k + i / 2) * BLOCK_PITCH + at))[i % 2] = sums[i / 2][i % 2];
        }
}

#ifndef LOOK_UP
#define LOOK_UP(table, codes) look_up_each(table, codes)
INLINE Vector look_up_each(const float *table, const uint8_t *codes)
{
    Vector values;
    UNROLLED
    for (size_t i = 0; i < LANES; i++)
        values[i] = table[codes[i]];
    return values;
}
#endif

typedef int32_t Bits __attribute__((vector_size(VECTOR_BYTES)));

INLINE Vector value_so_far(const Vector *values, const bool first)
{
    if (first)
        return SPLAT(1);
    return *values;
}

INLINE void apply_map(CodeMap map, size_t count, const bool first, Vector *restrict values)
{
    const uint8_t *restrict codes = map.codes;
    if (map.table)
        for (size_t v = 0; v * LANES < count; v++)
            values[v] = value_so_far(values + v, first) * LOOK_UP(map.table, codes + v * LANES);
    else
        for (size_t v = 0; v * LANES < count; v++)
            values[v] = (Vector)((Bits)value_so_far(values + v, first) &
                                 ((((Bits)WIDEN(codes + v * LANES) - map.low) & UINT8_MAX) <
                                  (int32_t)map.span));
}

TARGET static void multiply_maps(const CodeMap *maps, size_t map_count, size_t first, size_t count,
                                 float reach, float *values)
{
    for (size_t done = 0; done < count; done += MAPPED_AT_ONCE) {
        size_t length = LESSER(count - done, (size_t)MAPPED_AT_ONCE);
        Vector *part = (Vector *)(values + done);
        bool unbounded = false;
        for (size_t v = 0; map_count == 0 && v * LANES < length; v++)
            part[v] = SPLAT(1);
        for (size_t at = 0; at < map_count; at++) {
            CodeMap map = maps[at];
            map.codes += first + done;
            if (at == 0)
                apply_map(map, length, true, part);
            else
                apply_map(map, length, false, part);
            unbounded |= map.table && reach < INFINITY;
        }
        for (size_t v = 0; unbounded && v * LANES < length; v++)
            part[v] = MAX_float(MIN_float(part[v], SPLAT(reach)), SPLAT(-reach));
    }
}

TARGET static float dot_floats(const float *first, const float *second, size_t count)
{
    Vector sums[TILE_FLOATS] = {0};
    for (size_t at = 0; at < count; at += EQUATION_TILE) {
        UNROLLED
        for (size_t v = 0; v < TILE_FLOATS; v++)
            sums[v] = FMA_float(((const Vector *)(first + at))[v],
                                ((const Vector *)(second + at))[v], sums[v]);
    }
    for (size_t v = 1; v < TILE_FLOATS; v++)
        sums[0] += sums[v];
    return sum_of_lanes(sums[0]);
}
