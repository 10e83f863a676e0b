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

TARGET static double net_peak(const Tiles *sums, const double *slope, uint32_t tile,
                              ShiftedPrices prices)
{
    const Vector_double *numbers = tile_at(sums, tile);
    Vector_double peak = splat(-INFINITY);
    UNROLLED
    for (int v = 0; v < TILE_VECTORS; v++) {
        Vector_double sum = numbers[v] * slope[0];
        for (size_t k = 1; k <= sums->rank; k++)
            sum += numbers[k * TILE_VECTORS + v] * slope[k];
        sum -= prices_at(prices, tile, v);
        peak = MAX_double(peak, sum);
    }
    return LARGEST_LANE(peak);
}

/* The most that a dimension adds to boxes' peaks at this slope; `box` is its first part. */
INLINE Vector_double beyond_peak(const Vector_double *box, Vector_double slope)
{
    Vector_double rest = slope - box[(size_t)BOX_SLOPE * FAN_VECTORS];
    Vector_double low = rest * box[(size_t)BOX_LOW * FAN_VECTORS],
                  high = rest * box[(size_t)BOX_HIGH * FAN_VECTORS];
    return MAX_double(low, high);
}

TARGET static uint32_t box_bounds(const double *boxes, uint32_t dimensions, const double *slope,
                                  double least, double *bounds)
{
    const Vector_double *box = (const Vector_double *)boxes;
    Vector_double sum[FAN_VECTORS];
    UNROLLED
    for (int v = 0; v < FAN_VECTORS; v++)
        sum[v] = box[v];
    box += FAN_VECTORS;
    for (size_t k = 0; k < dimensions; k++, box += (size_t)BOX_PARTS * FAN_VECTORS) {
        UNROLLED
        for (int v = 0; v < FAN_VECTORS; v++)
            sum[v] += beyond_peak(box + v, splat(slope[k]));
    }
    uint32_t passed = 0;
    UNROLLED
    for (int v = 0; v < FAN_VECTORS; v++) {
        ((Vector_double *)bounds)[v] = sum[v];
        passed |= (uint32_t)LANES_AT_LEAST(sum[v], splat(least)) << (v * DOUBLE_LANES);
    }
    return passed;
}

/* How fast the scores can bend down between two means of the link, over the unit's size. */
INLINE Vector_double sag_between(const Curve *curve, Vector_double low, Vector_double high)
{
    const double sharpest_logistic = 0.0963;
    if (curve->scale.link == LINK_LOG)
        return high * (double)(curve->scale.unit < 0);
    Vector_double near = high, reach = 1 - 2 * low;
    if (curve->scale.unit > 0) {
        near = 1 - low;
        reach = 2 * high - 1;
    }
    near = MIN_double(near, splat(0.25)) * MAX_double(reach, splat(0));
    return MIN_double(near, splat(sharpest_logistic));
}

/* Over a box's range of sums, the score lies below its chord, raised by what the curve can sag. */
TARGET static uint32_t curved_bounds(const double *boxes, uint32_t rank, const Curve *curve,
                                     const double *row, double least, double *bounds,
                                     double *chords)
{
    const size_t pitch = (size_t)BOX_PARTS * FAN_VECTORS;
    const double unit = curve->scale.unit, own = curve->turn * row[0];
    uint32_t passed = 0;
    UNROLLED
    for (int v = 0; v < FAN_VECTORS; v++) {
        const Vector_double *peak = (const Vector_double *)boxes + v, *box = peak + FAN_VECTORS;
        Vector_double low = splat(own), high = low;
        for (size_t k = 0; k <= rank; k++) {
            double weight = curve->turn * (k > 0 ? row[k] : 1);
            Vector_double from = box[k * pitch + (size_t)BOX_LOW * FAN_VECTORS] * weight,
                          to = box[k * pitch + (size_t)BOX_HIGH * FAN_VECTORS] * weight;
            low += MIN_double(from, to);
            high += MAX_double(from, to);
        }
        high = MIN_double(high, splat(curve->highest));
        low = MIN_double(low, high) - 0x1p-10;
        Vector_double first = vector_mean(curve->scale.link, low, true),
                      last = vector_mean(curve->scale.link, high, true), width = high - low,
                      chord = unit * (last - first) / width,
                      sag = sag_between(curve, first, last) * width * width / 8;
        Vector_double sum = *peak + (curve->scale.origin + unit * first + chord * (own - low) +
                                     fabs(unit) * MIN_double(sag, last - first));
        ((Vector_double *)chords)[v] = chord *= curve->turn;
        for (size_t k = 0; k <= rank; k++)
            sum += beyond_peak(box + k * pitch, chord * (k > 0 ? row[k] : 1));
        ((Vector_double *)bounds)[v] = sum;
        passed |= (uint32_t)LANES_AT_LEAST(sum, splat(least)) << (v * DOUBLE_LANES);
    }
    return passed;
}

/* The link's mean, to 8e-5 of its exponent: 2^x, or 1 / (1 + 2^x). */
INLINE Vector_float rough_mean(const Link link, Vector_float x)
{
    typedef uint32_t Bits __attribute__((vector_size(VECTOR_BYTES)));
    const Vector_float none = {0}, reach = 100 - none;
    const float series[] = {0.055171775F, 0.24261137F, 0.69326097F, 0.99992803F};
    x = MAX_float(x, -reach);
    if (link == LINK_LOGIT)
        x = MIN_float(x, reach);
    Vector_float shifted = x + 0x1.8p23F, rest = x - (shifted - 0x1.8p23F), sum = series[0] - none;
    UNROLLED
    for (size_t i = 1; i < LENGTH_OF(series); i++)
        sum = FMA_float(sum, rest, series[i] - none);
    sum = (Vector_float)((Bits)sum + ((Bits)shifted << 23));
    if (link == LINK_LOGIT)
        return 1 / (1 + sum);
    return sum;
}

/* One tile's columns, as a batch of rows reads them. With no link, the effects are in the offsets.
 */
typedef struct {
    float offsets[TILE], effects[TILE];
    const float *factors;
    uint32_t rank;
    float mean_scale;
} RoughTile;

/* The rows lie across the lanes of `count` vectors, so that a peak needs no step between lanes. */
INLINE void add_rough_peaks(const RoughTile *tile, const Link link, const float *rows,
                            const int count, float *peaks)
{
    const Vector_float none = {0},
                       *own = (const Vector_float *)(rows + (size_t)tile->rank * SEARCH_BATCH);
    Vector_float peak[2] = {-INFINITY - none, -INFINITY - none};
    for (size_t first = 0; first < TILE; first += ROUGH_COLUMNS) {
        Vector_float sum[ROUGH_COLUMNS][2];
        UNROLLED
        for (int i = 0; i < ROUGH_COLUMNS * count; i++) {
            sum[i / count][i % count] = tile->offsets[first + i / count] - none;
            if (link != LINK_IDENTITY)
                sum[i / count][i % count] = tile->effects[first + i / count] + own[i % count];
        }
        for (size_t k = 0; k < tile->rank; k++) {
            const Vector_float *row = (const Vector_float *)(rows + k * SEARCH_BATCH);
            UNROLLED
            for (int i = 0; i < ROUGH_COLUMNS * count; i++)
                sum[i / count][i % count] =
                    FMA_float(row[i % count], tile->factors[k * TILE + first + i / count] - none,
                              sum[i / count][i % count]);
        }
        UNROLLED
        for (int i = 0; i < ROUGH_COLUMNS * count; i++) {
            Vector_float net = sum[i / count][i % count];
            if (link != LINK_IDENTITY)
                net = FMA_float(rough_mean(link, net), tile->mean_scale - none,
                                tile->offsets[first + i / count] - none);
            peak[i % count] = MAX_float(peak[i % count], net);
        }
    }
    UNROLLED
    for (int v = 0; v < count; v++)
        ((Vector_float *)peaks)[v] = peak[v];
}

/* Too few rows to fill the lanes take the columns across them. */
INLINE float lone_rough_peak(const RoughTile *tile, const Link link, const float *row)
{
    enum { VECTORS = TILE / FLOAT_LANES_A_VECTOR };
    const Vector_float none = {0}, *factors = (const Vector_float *)tile->factors,
                       *offsets = (const Vector_float *)tile->offsets;
    Vector_float sum[VECTORS];
    UNROLLED
    for (int v = 0; v < VECTORS; v++)
        sum[v] =
            ((const Vector_float *)(link == LINK_IDENTITY ? tile->offsets : tile->effects))[v] +
            (link == LINK_IDENTITY ? 0 : row[(size_t)tile->rank * SEARCH_BATCH]);
    for (size_t k = 0; k < tile->rank; k++, factors += VECTORS) {
        UNROLLED
        for (int v = 0; v < VECTORS; v++)
            sum[v] = FMA_float(factors[v], row[k * SEARCH_BATCH] - none, sum[v]);
    }
    UNROLLED
    for (int v = 0; v < VECTORS; v++) {
        if (link != LINK_IDENTITY)
            sum[v] = FMA_float(rough_mean(link, sum[v]), tile->mean_scale - none, offsets[v]);
        sum[0] = MAX_float(sum[0], sum[v]);
    }
    const Half_float *halves = (const Half_float *)sum;
    Vector_double low = __builtin_convertvector(halves[0], Vector_double),
                  high = __builtin_convertvector(halves[1], Vector_double);
    Vector_double peak = MAX_double(low, high);
    return (float)LARGEST_LANE(peak);
}

INLINE void rough_peaks_under(const Link link, const RoughTiles *columns, const float *rows,
                              uint32_t row_count, ShiftedPrices prices, float *peaks)
{
    const RoughTiles local = *columns;
    RoughTile tile = {.rank = local.rank, .mean_scale = local.mean_scale};
    for (uint32_t t = 0; t < local.tile_count; t++, peaks += SEARCH_BATCH) {
        const Vector_double *effects = (const Vector_double *)(local.effects + (size_t)t * TILE);
        tile.factors = local.factors + (size_t)t * local.rank * TILE;
        UNROLLED
        for (int v = 0; v < TILE_VECTORS; v++) {
            Vector_double offset = prices.floor - prices_at(prices, t, v);
            if (link == LINK_IDENTITY)
                offset += effects[v];
            else
                ((Half_float *)tile.effects)[v] =
                    __builtin_convertvector((effects[v] * local.sum_scale + 1) - 1, Half_float);
            /* Far out of a float's range, or so small that it would slow the sums down. */
            offset = MAX_double(offset * local.scale, splat(-ROUGH_DEPTH));
            ((Half_float *)tile.offsets)[v] = __builtin_convertvector((offset + 1) - 1, Half_float);
        }
        uint32_t r = 0;
        for (; r + FLOAT_LANES_A_VECTOR * 3 / 2 <= row_count; r += 2 * FLOAT_LANES_A_VECTOR)
            add_rough_peaks(&tile, link, rows + r, 2, peaks + r);
        for (; r + FLOAT_LANES_A_VECTOR / 2 <= row_count; r += FLOAT_LANES_A_VECTOR)
            add_rough_peaks(&tile, link, rows + r, 1, peaks + r);
        for (; r < row_count; r++)
            peaks[r] = lone_rough_peak(&tile, link, rows + r);
        if (t % 1024 == 1023)
            check_cancel();
    }
}

TARGET static void rough_peaks(const RoughTiles *columns, const float *rows, uint32_t row_count,
                               ShiftedPrices prices, float *peaks)
{
    if (columns->link == LINK_LOGIT)
        rough_peaks_under(LINK_LOGIT, columns, rows, row_count, prices, peaks);
    else if (columns->link == LINK_LOG)
        rough_peaks_under(LINK_LOG, columns, rows, row_count, prices, peaks);
    else
        rough_peaks_under(LINK_IDENTITY, columns, rows, row_count, prices, peaks);
}
