/* score = clip(scale((row effect + column effect) + sum of row factor * column factor)) */

INLINE const Vector_double *tile_at(const Tiles *columns, uint32_t tile)
{
    return (const Vector_double *)(columns->tiles + (size_t)tile * (columns->rank + 1) * TILE);
}

INLINE Vector_double vector_reward(const Tiles *columns, const Link link, Vector_double sums)
{
    return vector_mean(link, sums * columns->turn, false) * columns->scale.unit +
           columns->scale.origin;
}

/* No fused multiply-add here: ties must fall as they do in predict(). */
INLINE void score_tile(const Tiles *columns, const double *row, uint32_t index,
                       Vector_double *scores)
{
    const Vector_double *tile = tile_at(columns, index);
    Vector_double sum[TILE_VECTORS];
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++)
        sum[v] = tile[v] + row[0];
    for (size_t k = 1; k <= columns->rank; k++) {
        tile += TILE_VECTORS;
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            sum[v] += tile[v] * row[k];
    }
    if (columns->scale.link != LINK_IDENTITY) {
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            sum[v] = vector_reward(columns, columns->scale.link, sum[v]);
    }
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++)
        scores[v] = clip(sum[v], columns->lower, columns->upper);
}

TARGET static void score_tiles(const Tiles *columns, const double *row, uint32_t first,
                               uint32_t count, double *scores)
{
    const Tiles local = *columns;
    for (uint32_t t = 0; t < count; t++) {
        score_tile(&local, row, first + t, (Vector_double *)(scores + (size_t)t * TILE));
        check_cancel_at(t);
    }
}

INLINE Vector_double prices_at(ShiftedPrices prices, uint32_t tile, int v)
{
    return MAX_double(((const Vector_double *)(prices.prices + (size_t)tile * TILE))[v],
                      splat(prices.floor));
}

TARGET static uint32_t screen_tile(const Tiles *columns, const double *row, uint32_t tile,
                                   ShiftedPrices prices, double least, double *scores)
{
    Vector_double *vectors = (Vector_double *)scores;
    uint32_t passed = 0;
    score_tile(columns, row, tile, vectors);
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++) {
        Vector_double net = (vectors[v] + ROUNDING_SHIFT) - prices_at(prices, tile, v);
        passed |= (uint32_t)LANES_AT_LEAST(net, splat(least)) << (v * DOUBLE_LANES);
    }
    return passed;
}

/* The peaks of one tile for `count` rows, which share each load of its factors. */
INLINE void add_peaks(const Tiles *columns, const Vector_double *tile, const double *const *rows,
                      const int count, const Link link, const Vector_double *price, double *peaks)
{
    Vector_double sum[PEAK_ROWS][TILE_VECTORS];
    UNROLLED
    for (int i = 0; i < count * TILE_VECTORS; i++)
        sum[i / TILE_VECTORS][i % TILE_VECTORS] =
            tile[i % TILE_VECTORS] + rows[i / TILE_VECTORS][0];
    for (size_t k = 1; k <= columns->rank; k++) {
        tile += TILE_VECTORS;
        UNROLLED
        for (int i = 0; i < count * TILE_VECTORS; i++) {
            int r = i / TILE_VECTORS, v = i % TILE_VECTORS;
            sum[r][v] += tile[v] * rows[r][k];
        }
    }
    UNROLLED
    for (int r = 0; r < count; r++) {
        Vector_double peak = splat(-INFINITY);
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++) {
            Vector_double net = sum[r][v];
            if (link != LINK_IDENTITY)
                net = vector_reward(columns, link, net);
            if (columns->lower > -INFINITY || columns->upper < INFINITY)
                net = clip(net, columns->lower, columns->upper);
            net = (net + ROUNDING_SHIFT) - price[v];
            peak = MAX_double(peak, net);
        }
        peaks[(size_t)r * columns->tile_count] = LARGEST_LANE(peak);
    }
}

/* Tiles are the outer loop, so that each is read from memory once for all the rows. */
INLINE void peaks_under(const Link link, const Tiles *columns, const double *const *rows,
                        uint32_t row_count, ShiftedPrices prices, double *peaks)
{
    const Tiles local = *columns;
    for (uint32_t t = 0; t < local.tile_count; t++) {
        Vector_double price[TILE_VECTORS];
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++)
            price[v] = prices_at(prices, t, v);
        size_t r = 0;
        for (; r + PEAK_ROWS <= row_count; r += PEAK_ROWS)
            add_peaks(&local, tile_at(&local, t), rows + r, PEAK_ROWS, link, price,
                      peaks + r * local.tile_count + t);
        for (; r < row_count; r++)
            add_peaks(&local, tile_at(&local, t), rows + r, 1, link, price,
                      peaks + r * local.tile_count + t);
        if (t % 1024 == 1023)
            check_cancel();
    }
}

/* Each link gets a loop of its own. */
TARGET static void tile_peaks(const Tiles *columns, const double *const *rows, uint32_t row_count,
                              ShiftedPrices prices, double *peaks)
{
    if (columns->scale.link == LINK_LOGIT)
        peaks_under(LINK_LOGIT, columns, rows, row_count, prices, peaks);
    else if (columns->scale.link == LINK_LOG)
        peaks_under(LINK_LOG, columns, rows, row_count, prices, peaks);
    else
        peaks_under(LINK_IDENTITY, columns, rows, row_count, prices, peaks);
}

TARGET static void dense_peaks(const double *scores, uint32_t tile_count, double scale,
                               ShiftedPrices prices, double *peaks)
{
    for (uint32_t t = 0; t < tile_count; t++) {
        const Vector_double *tile = (const Vector_double *)(scores + (size_t)t * TILE);
        Vector_double peak = splat(-INFINITY);
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++) {
            Vector_double net = (tile[v] * scale + ROUNDING_SHIFT) - prices_at(prices, t, v);
            peak = MAX_double(peak, net);
        }
        peaks[t] = LARGEST_LANE(peak);
    }
}
