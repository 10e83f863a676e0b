#include "match/search/rough.h"

#include <float.h>
#include <math.h>

#include "base/memory.h"

/* A number that no sum could show becomes 0: subnormals are slow. */
static inline float roughly(double number)
{
    return (float)((number + 1) - 1);
}

/* Each step of a sum rounds by a share of its size: 1 and the price, or 2 and the peak. */
static void allow_for_sums(Rough *rough, const Boxes *boxes)
{
    double error = (rough->tiles.rank + 4) * (double)FLT_EPSILON, unit = fmax(boxes->size, 1e-270);
    rough->tiles.scale = rough->tiles.sum_scale = 1 / unit;
    rough->slope = (1 - error) * unit;
    rough->base = 4 * error * unit;
}

/* A small score must keep its digits, so the errors go into the exponent, the mean and the price.
 */
static void allow_for_link(Rough *rough, const Boxes *boxes)
{
    const Curve *curve = &boxes->curve;
    const double series_error = 8e-5, share = 4 * FLT_EPSILON;
    bool logistic = curve->scale.link == LINK_LOGIT;
    double sign = copysign(1, curve->scale.unit), top = logistic ? 0 : curve->highest,
           to_exponent = logistic ? -M_LOG2E : M_LOG2E,
           error = (rough->tiles.rank + 4) * (double)FLT_EPSILON * (boxes->size + fabs(top));
    rough->slope = curve_reach(curve);
    rough->base = curve->scale.origin;
    rough->row_shift = to_exponent * (sign * (error + series_error) - top);
    rough->tiles.scale = (1 - share) / rough->slope;
    rough->tiles.sum_scale = to_exponent * curve->turn;
    rough->tiles.mean_scale = (float)(sign + share);
}

Rough *rough_new(const Boxes *boxes)
{
    const Tiles *sums = &boxes->sums;
    size_t columns = (size_t)sums->tile_count * TILE;
    double *effects = allocate_aligned(columns, sizeof(double));
    float *factors = allocate_aligned(columns * sums->rank, sizeof(float));
    for (size_t j = 0; j < columns; j++) {
        effects[j] = sums->tiles[tile_offset(sums, j, 0)];
        for (size_t k = 1; k <= sums->rank; k++)
            factors[(j / TILE * sums->rank + k - 1) * TILE + j % TILE] = roughly(
                sums->tiles[tile_offset(sums, j, k)] / fmax(boxes->column_reach[k], DBL_TRUE_MIN));
        check_cancel_at(j);
    }
    Rough *rough = NEW_ZEROED(Rough, 1);
    rough->tiles = (RoughTiles){effects, factors, sums->tile_count, sums->rank,
                                .link = boxes->curve.scale.link};
    (is_curved(boxes) ? allow_for_link : allow_for_sums)(rough, boxes);
    rough->rows = allocate_aligned((size_t)(sums->rank + 1) * SEARCH_BATCH, sizeof(float));
    for (int level = 0; level < boxes->levels; level++) {
        size_t entries = round_up(boxes->count[level], FAN) * SEARCH_BATCH;
        rough->peaks[level] = allocate_aligned(entries, sizeof(float));
        for (size_t i = (size_t)boxes->count[level] * SEARCH_BATCH; i < entries; i++)
            rough->peaks[level][i] = -INFINITY;
    }
    return rough;
}

static void take_highest(const float *restrict children, float *restrict peaks)
{
    memcpy(peaks, children, SEARCH_BATCH * sizeof(float));
    for (size_t child = 1; child < FAN; child++)
        for (size_t place = 0; place < SEARCH_BATCH; place++)
            peaks[place] = GREATER(peaks[place], children[child * SEARCH_BATCH + place]);
}

void rough_read(Rough *rough, const Boxes *boxes, const double *const *rows, uint32_t count,
                ShiftedPrices prices)
{
    for (size_t place = 0; place < count; place++) {
        for (size_t k = 1; k <= rough->tiles.rank; k++)
            rough->rows[(k - 1) * SEARCH_BATCH + place] =
                roughly(rows[place][k] * boxes->column_reach[k] * rough->tiles.sum_scale);
        rough->rows[(size_t)rough->tiles.rank * SEARCH_BATCH + place] =
            roughly(rows[place][0] * rough->tiles.sum_scale + rough->row_shift);
    }
    rough->floor = prices.floor;
    boxes->kernels->rough_peaks(&rough->tiles, rough->rows, count, prices, rough->peaks[0]);
    for (int level = 1; level < boxes->levels; level++)
        for (size_t box = 0; box < boxes->count[level]; box++)
            take_highest(rough->peaks[level - 1] + box * FAN * SEARCH_BATCH,
                         rough->peaks[level] + box * SEARCH_BATCH);
}

uint32_t rough_bounds(const Rough *rough, int level, uint32_t parent, uint32_t place, double least,
                      double *bounds)
{
    const float *peaks = rough->peaks[level] + (size_t)parent * FAN * SEARCH_BATCH + place;
    uint32_t passed = 0;
    for (size_t child = 0; child < FAN; child++) {
        bounds[child] = peaks[child * SEARCH_BATCH] * rough->slope + rough->base - rough->floor;
        passed |= (uint32_t)(bounds[child] >= least) << child;
    }
    return passed;
}
