/* What a ColumnTree computes: bounds on boxes of columns, and rough peaks for many rows at once. */

enum { FLOAT_LANES_A_VECTOR = VECTOR_BYTES / sizeof(float), FAN_VECTORS = FAN / DOUBLE_LANES };

typedef float Half_float __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));

TARGET static uint32_t reach_tile(const Tiles *columns, const double *row, uint32_t tile,
                                  ShiftedPrices least, double *scores)
{
    Vector_double *vectors = (Vector_double *)scores;
    uint32_t passed = 0;
    score_tile(columns, row, tile, vectors);
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++)
        passed |= (uint32_t)LANES_AT_LEAST(vectors[v], prices_at(least, tile, v))
                  << (v * DOUBLE_LANES);
    return passed;
}

TARGET static double net_peak(const Tiles *sums, const double *row, uint32_t tile,
                              ShiftedPrices prices)
{
    Vector_double scores[TILE_VECTORS], peak = splat(-INFINITY);
    score_tile(sums, row, tile, scores);
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++) {
        Vector_double net = scores[v] - prices_at(prices, tile, v);
        peak = MAX_double(peak, net);
    }
    return LARGEST_LANE(peak);
}

TARGET static uint32_t box_bounds(const double *boxes, uint32_t rank, const double *row,
                                  double least, double *bounds)
{
    const Vector_double *box = (const Vector_double *)boxes;
    Vector_double sum[FAN_VECTORS];
    UNROLLED
    for (int v = 0; v < FAN_VECTORS; v++)
        sum[v] = box[v];
    box += FAN_VECTORS;
    for (size_t k = 1; k <= rank; k++, box += (size_t)BOX_PARTS * FAN_VECTORS) {
        UNROLLED
        for (int v = 0; v < FAN_VECTORS; v++) {
            Vector_double rest = row[k] - box[BOX_SLOPE * FAN_VECTORS + v];
            Vector_double low = rest * box[BOX_LOW * FAN_VECTORS + v],
                          high = rest * box[BOX_HIGH * FAN_VECTORS + v];
            sum[v] += MAX_double(low, high);
        }
    }
    uint32_t passed = 0;
    UNROLLED
    for (int v = 0; v < FAN_VECTORS; v++) {
        ((Vector_double *)bounds)[v] = sum[v];
        passed |= (uint32_t)LANES_AT_LEAST(sum[v], splat(least)) << (v * DOUBLE_LANES);
    }
    return passed;
}

/* The rows lie across the lanes of `count` vectors, so that a peak needs no step between lanes. */
INLINE void add_rough_peaks(const float *offsets, const float *factors, uint32_t rank,
                            const float *rows, const int count, float *peaks)
{
    Vector_float peak[2] = {-INFINITY - (Vector_float){0}, -INFINITY - (Vector_float){0}};
    for (size_t first = 0; first < TILE; first += ROUGH_COLUMNS) {
        Vector_float sum[ROUGH_COLUMNS][2];
        UNROLLED
        for (int i = 0; i < ROUGH_COLUMNS * count; i++)
            sum[i / count][i % count] = offsets[first + i / count] - (Vector_float){0};
        for (size_t k = 0; k < rank; k++) {
            const Vector_float *row = (const Vector_float *)(rows + k * SEARCH_BATCH);
            UNROLLED
            for (int i = 0; i < ROUGH_COLUMNS * count; i++)
                sum[i / count][i % count] = FMA_float(
                    row[i % count], factors[k * TILE + first + i / count] - (Vector_float){0},
                    sum[i / count][i % count]);
        }
        UNROLLED
        for (int i = 0; i < ROUGH_COLUMNS * count; i++)
            peak[i % count] = MAX_float(peak[i % count], sum[i / count][i % count]);
    }
    UNROLLED
    for (int v = 0; v < count; v++)
        ((Vector_float *)peaks)[v] = peak[v];
}

/* Too few rows to fill the lanes take the columns across them. */
INLINE float lone_rough_peak(const float *offsets, const float *factors, uint32_t rank,
                             const float *row)
{
    enum { VECTORS = TILE / FLOAT_LANES_A_VECTOR };
    const Vector_float *tile = (const Vector_float *)factors;
    Vector_float sum[VECTORS];
    UNROLLED
    for (int v = 0; v < VECTORS; v++)
        sum[v] = ((const Vector_float *)offsets)[v];
    for (size_t k = 0; k < rank; k++, tile += VECTORS) {
        UNROLLED
        for (int v = 0; v < VECTORS; v++)
            sum[v] = FMA_float(tile[v], row[k * SEARCH_BATCH] - (Vector_float){0}, sum[v]);
    }
    UNROLLED
    for (int v = 1; v < VECTORS; v++)
        sum[0] = MAX_float(sum[0], sum[v]);
    const Half_float *halves = (const Half_float *)sum;
    Vector_double low = __builtin_convertvector(halves[0], Vector_double),
                  high = __builtin_convertvector(halves[1], Vector_double);
    Vector_double peak = MAX_double(low, high);
    return (float)LARGEST_LANE(peak);
}

TARGET static void rough_peaks(const RoughTiles *columns, const float *rows, uint32_t row_count,
                               ShiftedPrices prices, float *peaks)
{
    const RoughTiles local = *columns;
    for (uint32_t t = 0; t < local.tile_count; t++, peaks += SEARCH_BATCH) {
        const float *factors = local.factors + (size_t)t * local.rank * TILE;
        const Vector_double *effects = (const Vector_double *)(local.effects + (size_t)t * TILE);
        float offsets[TILE];
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++) {
            Vector_double offset =
                (effects[v] - (prices_at(prices, t, v) - prices.floor)) * local.scale;
            /* Far out of a float's range, or so small that it would slow the sums down. */
            offset = MAX_double(offset, splat(-ROUGH_DEPTH));
            ((Half_float *)offsets)[v] = __builtin_convertvector((offset + 1) - 1, Half_float);
        }
        uint32_t r = 0;
        for (; r + FLOAT_LANES_A_VECTOR * 3 / 2 <= row_count; r += 2 * FLOAT_LANES_A_VECTOR)
            add_rough_peaks(offsets, factors, local.rank, rows + r, 2, peaks + r);
        for (; r + FLOAT_LANES_A_VECTOR / 2 <= row_count; r += FLOAT_LANES_A_VECTOR)
            add_rough_peaks(offsets, factors, local.rank, rows + r, 1, peaks + r);
        for (; r < row_count; r++)
            peaks[r] = lone_rough_peak(offsets, factors, local.rank, rows + r);
        if (t % 1024 == 1023)
            check_cancel();
    }
}
