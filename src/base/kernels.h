/*
 * The vector kernels. Each is written once (kernel_*.inc) and compiled for AVX-512, AVX2 and any
 * CPU; the best that this CPU runs is picked at first use.
 */
#ifndef MATCHMC_KERNELS_H
#define MATCHMC_KERNELS_H

#include "base/link.h"

enum {
    TILE = 32,          /* columns of a low-rank matrix that are scored together */
    FAN = 16,           /* children of a node of a ColumnTree */
    SEARCH_BATCH = 32,  /* rows that share one reading of the columns */
    RIDGE_BATCH = 16,   /* regressions that are solved together, one to a vector lane */
    RIDGE_CHUNK = 256,  /* observations whose partners stay in cache from block to block */
    TABLE_SLACK = 32,   /* numbers that the ridge kernel may read past the end of a table */
    PREFETCH_AHEAD = 32 /* and the entries past the end of a list of partners */
};

/*
 * The columns of a low-rank matrix. A tile holds TILE effects, then TILE of each factor. A link
 * other than the identity is applied to the sum, and multiplied by link_scale, before the clip.
 */
typedef struct {
    const double *tiles;
    uint32_t tile_count, rank;
    double lower, upper;
    Link link;
    double link_scale;
} Tiles;

/* With no link and no clip. */
static inline Tiles plain_sums(const Tiles *tiles)
{
    return (Tiles){
        tiles->tiles, tiles->tile_count, tiles->rank, -INFINITY, INFINITY, LINK_IDENTITY, 1};
}

/* The place of a column's k-th number; the 0th is its effect. */
static inline size_t tile_offset(const Tiles *tiles, size_t column, size_t k)
{
    return (column / TILE * (tiles->rank + 1) + k) * TILE + column % TILE;
}

/*
 * By column, and padded with INFINITY to whole tiles; none counts as below the floor. The auction's
 * have ROUNDING_SHIFT added.
 */
typedef struct {
    const double *prices;
    double floor;
} ShiftedPrices;

/* The boxes of a node's FAN children: their peaks, and then these parts for each factor. */
enum { BOX_LOW, BOX_HIGH, BOX_SLOPE, BOX_PARTS };

/* Tiles whose factors are floats. With `scale`, no sum of a row and a column is above 1 in size. */
typedef struct {
    const double *effects;
    const float *factors;
    uint32_t tile_count, rank;
    double scale;
} RoughTiles;

/* In a rough peak, a column that is dearer than this counts as this dear. */
#define ROUGH_DEPTH 1e30

typedef struct {
    void *sums, *lanes;
    uint32_t *lane_source; /* for each entry of a lane, its place among the sums */
} RidgeWorkspace;

/* The place of an entry of a symmetric matrix whose lower half is stored by rows. */
static inline size_t packed_index(size_t row, size_t column)
{
    return row >= column ? row * (row + 1) / 2 + column : column * (column + 1) / 2 + row;
}

/* The length of a row of the sums. */
static inline size_t ridge_pitch(size_t width)
{
    return (width + 15) / 16 * 16;
}

/*
 * For each id, the vector x = (effect, factors) that minimises
 *   sum of weight * (reward - mean - partner effect - x . (1, partner factors))^2
 *     + x' precision x - 2 pull . x
 * The tables hold float or double, as the kernel says, with `stride` numbers to an id.
 */
typedef struct {
    uint32_t width, stride;
    const uint32_t *start, *partner;
    const double *reward, *weight; /* weight is NULL where all are 1 */
    /* Optional, by id: factors of every weight. `errors` gets each id's error, before its own. */
    const float *own_weights, *partner_weights;
    double *errors; /* RIDGE_BATCH of them */
    double mean;
    const void *partner_table;
    const double *precision, *pull; /* width x width, and width */
    const float *own_pulls;         /* optional, with `stride` numbers an id: added to the pull */
    /* With normals (width x RIDGE_BATCH), `draws` gets x plus Gaussian posterior noise. */
    const float *normals;
    double noise_sd;
    void *solutions, *draws;
    RidgeWorkspace *work;
} Ridge;

typedef struct {
    const char *name;
    /* Scores of a row (effect, factors) in `count` tiles; the same bits on every CPU. */
    void (*score_tiles)(const Tiles *columns, const double *row, uint32_t first, uint32_t count,
                        double *scores);
    /* One tile's scores, and a bit for each that, rounded and less its price, reaches `least`. */
    uint32_t (*screen_tile)(const Tiles *columns, const double *row, uint32_t tile,
                            ShiftedPrices prices, double least, double *scores);
    /* For each row and then tile, the largest rounded score less its price; the same bits too. */
    void (*tile_peaks)(const Tiles *columns, const double *const *rows, uint32_t row_count,
                       ShiftedPrices prices, double *peaks);
    /* The same for one row whose scores are given, and are first multiplied by the scale. */
    void (*dense_peaks)(const double *scores, uint32_t tile_count, double scale,
                        ShiftedPrices prices, double *peaks);
    /* One tile's scores, and a bit for each that reaches its column's least. */
    uint32_t (*reach_tile)(const Tiles *columns, const double *row, uint32_t tile,
                           ShiftedPrices least, double *scores);
    /* One tile's highest score less price, with no rounding to whole numbers. */
    double (*net_peak)(const Tiles *sums, const double *row, uint32_t tile, ShiftedPrices prices);
    /* FAN bounds that leave the row's effect out, and a bit for each that reaches `least`. */
    uint32_t (*box_bounds)(const double *boxes, uint32_t rank, const double *row, double least,
                           double *bounds);
    /*
     * For each tile and row, the highest scaled sum less the price above the floor. rows is rank x
     * SEARCH_BATCH, and peaks is tile_count x SEARCH_BATCH.
     */
    void (*rough_peaks)(const RoughTiles *columns, const float *rows, uint32_t row_count,
                        ShiftedPrices prices, float *peaks);
    /* Replaces scores by their means, a whole tile at a time; the last bits vary with the CPU. */
    void (*apply_link)(Link link, double *scores, uint32_t count);
    /* These solve up to RIDGE_BATCH ids, and return their weighted squared error. */
    double (*ridge_float)(const Ridge *ridge, uint32_t first, uint32_t count);
    double (*ridge_double)(const Ridge *ridge, uint32_t first, uint32_t count);
    /* Writes the systems instead: G's lower half by rows, then m; RIDGE_BATCH ids side by side. */
    void (*ridge_systems)(const Ridge *ridge, uint32_t first, uint32_t count, float *systems);
    /* For the attributes' sampler; see kernel_features.inc. Counts are multiples of RIDGE_BATCH. */
    void (*collapse_systems)(const float *systems, const float *precision, size_t width,
                             const float *means, float *collapsed, float *work);
    void (*feature_sums)(const float *feature, const float *weights, const float *pulls,
                         size_t count, double sums[2]);
    void (*feature_step)(const float *feature, const float *weights, float step, size_t count,
                         float *pulls, float *moves);
} Kernels;

const Kernels *kernels(void);
/* The sets that this CPU can run, best first, then NULL. */
const Kernels *kernels_supported(int place);
void kernels_use(const Kernels *chosen);

RidgeWorkspace *ridge_workspace(uint32_t width);

#endif
