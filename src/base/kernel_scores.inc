/* score = clip((row effect + column effect) + sum of row factor * column factor) */

enum { DOUBLE_LANES = VECTOR_BYTES / sizeof(double), TILE_VECTORS = TILE / DOUBLE_LANES };

INLINE Vector_double splat(double value)
{
    return value - (Vector_double){0};
}

INLINE const Vector_double *tile_at(const Tiles *columns, uint32_t tile)
{
    return (const Vector_double *)(columns->tiles + (size_t)tile * (columns->rank + 1) * TILE);
}

/* No fused multiply-add here: ties must fall as they do in predict(). */
TARGET static void score_tiles(const Tiles *columns, const double *row, uint32_t first,
                               uint32_t count, double *scores)
{
    Vector_double lower = splat(columns->lower), upper = splat(columns->upper);
    for (uint32_t t = 0; t < count; t++) {
        const Vector_double *tile = tile_at(columns, first + t);
        Vector_double sum[TILE_VECTORS];
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            sum[v] = tile[v] + row[0];
        for (uint32_t k = 1; k <= columns->rank; k++) {
            UNROLLED
            for (int v = 0; v < TILE_VECTORS; v++)
                sum[v] += tile[k * TILE_VECTORS + v] * row[k];
        }
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++) {
            Vector_double raised = MAX_double(sum[v], lower);
            ((Vector_double *)(scores + (size_t)t * TILE))[v] = MIN_double(raised, upper);
        }
        check_cancel_at(t);
    }
}

INLINE double tile_peak(const Tiles *columns, const Vector_double *tile, const double *row,
                        double margin, const Vector_double *price, bool clipped)
{
    Vector_double sum[TILE_VECTORS];
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++)
        sum[v] = tile[v] + (row[0] + margin);
    for (uint32_t k = 1; k <= columns->rank; k++) {
        Vector_double factor = splat(row[k]);
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            sum[v] = FMA_double(tile[k * TILE_VECTORS + v], factor, sum[v]);
    }
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++) {
        if (clipped) {
            sum[v] = MAX_double(sum[v], splat(columns->lower));
            sum[v] = MIN_double(sum[v], splat(columns->upper));
        }
        sum[v] = (sum[v] + ROUNDING_SHIFT) - price[v];
    }
    UNROLLED
    for (int v = 1; v < TILE_VECTORS; v++)
        sum[0] = MAX_double(sum[0], sum[v]);
    return LARGEST_LANE(sum[0]);
}

/* Tiles are the outer loop, so that each is read from memory once for all the rows. */
TARGET static void tile_peaks(const Tiles *columns, const double *const *rows, uint32_t row_count,
                              double margin, const double *prices, double floor, double *peaks)
{
    const Tiles local = *columns;
    bool clipped = isfinite(local.lower) || isfinite(local.upper);
    for (uint32_t t = 0; t < local.tile_count; t++) {
        const Vector_double *tile = tile_at(&local, t);
        Vector_double price[TILE_VECTORS];
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            price[v] =
                MAX_double(((const Vector_double *)(prices + (size_t)t * TILE))[v], splat(floor));
        for (uint32_t r = 0; r < row_count; r++)
            peaks[(size_t)r * local.tile_count + t] =
                clipped ? tile_peak(&local, tile, rows[r], margin, price, true)
                        : tile_peak(&local, tile, rows[r], margin, price, false);
        if (t % 1024 == 1023)
            check_cancel();
    }
}
