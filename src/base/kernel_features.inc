/* The regression of some Equations on one feature, which has a coefficient for each number. */

enum { TILE_FLOATS = EQUATION_TILE * sizeof(float) / VECTOR_BYTES, TILES_A_SUM = 64 };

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
        for (size_t at = 0; at < entries; at++) {
            float sum = 0;
            UNROLLED
            for (size_t i = 0; i < LANES; i++)
                sum += sums[at][i];
            system[at] += sum;
        }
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
                                     const float *step)
{
    const size_t width = equations->width;
    for (size_t t = 0; t < equations->tile_count; t++) {
        Vector *tile = (Vector *)equations->tiles + t * (width + 1) * TILE_FLOATS;
        Vector moves[TILE_FLOATS] = {0};
        for (size_t k = 0; k < width; k++) {
            UNROLLED
            for (size_t v = 0; v < TILE_FLOATS; v++)
                moves[v] = FMA_float(tile[k * TILE_FLOATS + v], SPLAT(step[k]), moves[v]);
        }
        UNROLLED
        for (size_t v = 0; v < TILE_FLOATS; v++)
            tile[width * TILE_FLOATS + v] -=
                moves[v] * ((const Vector *)feature)[t * TILE_FLOATS + v];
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

INLINE void apply_map(CodeMap map, size_t count, const bool first, float *restrict values)
{
    const uint8_t *restrict codes = map.codes;
    const float *restrict table = map.table;
    if (table)
        for (size_t i = 0; i < count; i++)
            values[i] = (first ? 1 : values[i]) * table[codes[i]];
    else
        for (size_t i = 0; i < count; i++) {
            /* As bits, since a choice between floats is not vectorised. */
            union {
                float number;
                uint32_t bits;
            } value = {first ? 1 : values[i]};
            value.bits &= -(uint32_t)((uint8_t)(codes[i] - map.low) < map.span);
            values[i] = value.number;
        }
}

TARGET static void multiply_maps(const CodeMap *maps, size_t map_count, size_t first, size_t count,
                                 float reach, float *restrict values)
{
    bool unbounded = false;
    for (size_t i = 0; map_count == 0 && i < count; i++)
        values[i] = 1;
    for (size_t at = 0; at < map_count; at++) {
        CodeMap map = maps[at];
        map.codes += first;
        if (at == 0)
            apply_map(map, count, true, values);
        else
            apply_map(map, count, false, values);
        unbounded |= maps[at].table && reach < INFINITY;
    }
    if (unbounded)
        for (size_t i = 0; i < count; i++)
            values[i] = copysignf(LESSER(fabsf(values[i]), reach), values[i]);
}

TARGET static void add_lookups(const Lookups *lookups, size_t first, size_t end, size_t stride,
                               float *rows)
{
    typedef float Slice __attribute__((vector_size(SLICE * sizeof(float)), aligned(4), may_alias));
    const uint8_t *codes[TABLES_AT_ONCE];
    memcpy(codes, lookups->codes, sizeof codes);
    for (size_t unit = first; unit < end; unit++) {
        Slice sum = *(Slice *)(rows + unit * stride);
        UNROLLED
        for (size_t at = 0; at < TABLES_AT_ONCE; at++)
            sum += *(const Slice *)lookups->tables[at][codes[at][unit]];
        *(Slice *)(rows + unit * stride) = sum;
    }
}
