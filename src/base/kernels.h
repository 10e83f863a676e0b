/*
 * The vector kernels. Each is written once (kernel_*.inc) and compiled for AVX-512, AVX2 and any
 * CPU; the best that this CPU runs is picked at first use.
 */
#ifndef MATCHMC_KERNELS_H
#define MATCHMC_KERNELS_H

#include <float.h>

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
 * The columns of a low-rank matrix. A tile holds TILE effects, then TILE of each factor. The scale
 * is applied to `turn` times the sum, before the clip.
 */
typedef struct {
    const double *tiles;
    uint32_t tile_count, rank;
    double lower, upper;
    Scale scale;
    double turn; /* -1 where the sums were negated, so that the model's scores rise with them */
} Tiles;

/* With no link and no clip. */
static inline Tiles plain_sums(const Tiles *tiles)
{
    return (Tiles){
        tiles->tiles, tiles->tile_count, tiles->rank, -INFINITY, INFINITY, PLAIN_SCALE, 1};
}

static inline double tiles_score(const Tiles *tiles, double sum)
{
    return clamp(scale_reward(tiles->scale, tiles->turn * sum), tiles->lower, tiles->upper);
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

/* A link as a search bounds it: the score of a sum is scale(turn * sum), with no clip. */
typedef struct {
    Scale scale;
    double turn, highest; /* no turn * sum is above that */
} Curve;

#define NO_CURVE ((Curve){PLAIN_SCALE, 1, 0})

/* No score is farther from the origin. */
static inline double curve_reach(const Curve *curve)
{
    return fabs(curve->scale.unit) * (curve->scale.link == LINK_LOG ? exp(curve->highest) : 1);
}

/*
 * The boxes of a node's FAN children: their peaks, and then these parts for each dimension. Those
 * are the factors; under a curve, the effect comes before them.
 */
enum { BOX_LOW, BOX_HIGH, BOX_SLOPE, BOX_PARTS };

/*
 * Tiles whose factors are floats. With `scale`, no score is above 1 in size. Under a link, sums
 * are exponents of 2, which `sum_scale` makes of an effect, and `mean_scale` weighs the link's
 * mean.
 */
typedef struct {
    const double *effects;
    const float *factors;
    uint32_t tile_count, rank;
    Link link;
    double scale, sum_scale;
    float mean_scale;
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
 * For each id, the regression of reward - mean - partner effect on (1, partner factors), as the
 * sums G and m of its normal equations. The rewards, weights and tables hold float or double, as
 * the kernel says, and a table has `stride` numbers an id.
 */
typedef struct {
    uint32_t width, stride;
    const uint32_t *start, *partner;
    const void *reward, *weight; /* weight is NULL where all are 1 */
    double mean;
    const void *partner_table;
    const double *precision, *pull; /* for ridge_double: width x width, and width */
    void *solutions;
    RidgeWorkspace *work;
} Ridge;

/*
 * RIDGE_BATCH ids whose numbers each take `steps` values in turn; the regressions are listed step
 * by step. Each number is Gaussian around its centre, and keeps a share of its departure from one
 * step to the next. Arrays have the batch's ids innermost.
 */
typedef struct {
    uint32_t first, steps;
    const float *precisions; /* by number */
    const float *centres;    /* by number */
    const float *keeps;      /* by step: the effect's share, then the factors' */
    const float *normals;    /* by step and number */
    float *draws;            /* a table like the partners' */
    float *steady;           /* or NULL; a row an id: the last step's mean */
    float *work;             /* paths_work() floats, aligned */
} PathBatch;

/* The most numbers that an id of a PathBatch may have. */
enum { WIDEST_PATH = 64 };

static inline size_t paths_work(size_t width, size_t steps)
{
    return ((2 * steps + 2) * (packed_index(width, 0) + width) + 2 * width) * RIDGE_BATCH;
}

/* No number of a draw is larger. */
#define LARGEST_DRAWN 1e4

/* Equations residual = design . coefficients + N(0, 1), in tiles: EQUATION_TILE of each of the
 * design's numbers, then of the residuals. */
enum { EQUATION_TILE = 64, MOST_EQUATION_WIDTH = 32 };
/* In single precision. Rows that are alike all round the same way, so the error grows with their
 * count. */
enum { ADDS_A_SUM = 256 };

/* A Gram matrix of so many rows needs this share more on its diagonal, or a direction that they
 * lack may get a negative precision. */
static inline float rounding_of(uint32_t rows)
{
    return (float)(rows < ADDS_A_SUM ? rows : ADDS_A_SUM) * FLT_EPSILON;
}

typedef struct {
    float *tiles;
    uint32_t width, tile_count;
} Equations;

/* Some features of some units. The pitch keeps their rows from sharing a set of the cache. */
enum { BLOCK_UNITS = 256, BLOCK_PITCH = BLOCK_UNITS + 16, BLOCK_FEATURES = 16 };

typedef struct {
    float values[BLOCK_FEATURES][BLOCK_PITCH];
    const float *coefficients[BLOCK_FEATURES];
    size_t count;
} FeatureBlock;

/* A number for each unit, by its code: from a table, or else 1 in a range, which may wrap around.
 */
typedef struct {
    const uint8_t *codes;
    const float *table;
    uint8_t low, span;
} CodeMap;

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
    /* One tile's highest slope . (effect, factors) less price. */
    double (*net_peak)(const Tiles *sums, const double *slope, uint32_t tile, ShiftedPrices prices);
    /* FAN bounds on slope . dimensions less price, and a bit for each that reaches `least`. */
    uint32_t (*box_bounds)(const double *boxes, uint32_t dimensions, const double *slope,
                           double least, double *bounds);
    /* The same for a row's scores under a curve. Sets the slope of the chord that bounds each. */
    uint32_t (*curved_bounds)(const double *boxes, uint32_t rank, const Curve *curve,
                              const double *row, double least, double *bounds, double *chords);
    /*
     * For each tile and row, the highest scaled sum less the price above the floor. rows is (rank +
     * 1) x SEARCH_BATCH, with the effects last and only under a link, and peaks is tile_count x
     * SEARCH_BATCH.
     */
    void (*rough_peaks)(const RoughTiles *columns, const float *rows, uint32_t row_count,
                        ShiftedPrices prices, float *peaks);
    /* Replaces scores by their means, a whole tile at a time; the last bits vary with the CPU. */
    void (*apply_link)(Link link, double *scores, uint32_t count);
    /* Solves (G + precision) x = m + pull for up to RIDGE_BATCH ids; returns their squared error.
     */
    double (*ridge_double)(const Ridge *ridge, uint32_t first, uint32_t count);
    /* The rest work on floats. This adds one id's G, its lower half by rows, and then m. */
    void (*add_system)(const Ridge *ridge, uint32_t id, double *system);
    void (*draw_paths)(const Ridge *ridge, const PathBatch *paths);
    /* Adds the log-likelihood under each of `count` sets of keeps, which lie end to end. */
    void (*weigh_paths)(const Ridge *ridge, const PathBatch *paths, uint32_t count,
                        double *evidence);
    /* For a feature with a value for each equation: adds its G and m, as add_system lays them out.
     */
    void (*add_feature_system)(const Equations *equations, const float *feature, double *system);
    /* Takes feature * (design . step) from the residuals; or from a plain array, if one is given.
     */
    void (*take_feature_step)(const Equations *equations, const float *feature, const float *step,
                              float *instead);
    /* Adds each feature * its coefficient to `width` rows, rounded up to 4, that lie BLOCK_PITCH
     * apart. */
    void (*add_feature_outputs)(const FeatureBlock *block, size_t width, float *rows);
    /* The product of the maps' values for `count` units from `first` on, held within the reach. It
     * may go on to the end of a tile of equations. */
    void (*multiply_maps)(const CodeMap *maps, size_t map_count, size_t first, size_t count,
                          float reach, float *values);
    /* The count is of whole tiles of equations. */
    float (*dot_floats)(const float *first, const float *second, size_t count);
} Kernels;

const Kernels *kernels(void);
/* The sets that this CPU can run, best first, then NULL. */
const Kernels *kernels_supported(int place);
void kernels_use(const Kernels *chosen);

RidgeWorkspace *ridge_workspace(uint32_t width);

#endif
