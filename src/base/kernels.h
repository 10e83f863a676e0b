/*
 * The vector kernels. Each is written once (kernel_*.inc) and compiled for AVX-512, AVX2 and any
 * CPU; the best that this CPU runs is picked at first use.
 */
#ifndef MATCHMC_KERNELS_H
#define MATCHMC_KERNELS_H

#include "base/link.h"

enum {
    TILE = 32,          /* columns of a low-rank matrix that are scored together */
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

/* Prices plus ROUNDING_SHIFT, padded with INFINITY to whole tiles; none counts as below the floor.
 */
typedef struct {
    const double *prices;
    double floor;
} ShiftedPrices;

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
    /*
     * For each row and tile, the largest rounded score less its price, with the margin added before
     * the clip. peaks is row_count x tile_count.
     */
    void (*tile_peaks)(const Tiles *columns, const double *const *rows, uint32_t row_count,
                       double margin, ShiftedPrices prices, double *peaks);
    /* The same for one row whose scores are given, and are first multiplied by the scale. */
    void (*dense_peaks)(const double *scores, uint32_t tile_count, double scale,
                        ShiftedPrices prices, double *peaks);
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
