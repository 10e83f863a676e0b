/*
 * Scores rounded to whole numbers. On these the auction's arithmetic is exact, so that ties are
 * ties, nothing drifts, and it always ends.
 */
#ifndef MATCHMC_GRID_H
#define MATCHMC_GRID_H

#include "match/score_matrix.h"

/* Below every score less any price, with room to subtract from it. */
#define NO_SCORE (INT64_MIN / 4 * 3)

/* Bars the pairs to which a low-rank matrix's formula gives less than a score. */
typedef struct {
    const ScoreMatrix *truth; /* NULL if there is no floor */
    double score, units;
} Floor;

typedef struct {
    ScoreMatrix matrix;   /* its low-rank part, if any, already gives grid units */
    int bits;             /* scores stay below 2^bits */
    int exponent;         /* a score of 1 is 2^exponent units */
    double scale, offset; /* grid score of a listed cell = round(score * scale) + offset */
    double rounding;      /* how many units a grid score may be from the true one */
    int64_t lowest, highest;
    Floor floor;
    Curve curve;      /* the link without the clip, if there is one that a search can bound */
    bool lifts, cuts; /* the clip may raise some of the formula's scores; may lower some */
    bool whole;       /* the true scores are whole numbers */
    bool arranged;    /* see search/arrange.h */
} Grid;

/* How many leave prices room to add scores up along any chain of rows. */
int grid_bits(const ScoreMatrix *matrix);
/* sign is 1, or -1 to negate the scores. A floor bars pairs, and so does their capacity. */
Grid grid_of(const ScoreMatrix *matrix, double sign, double most_barred_pairs);
/* The same pairs, each with the score 1. */
Grid grid_of_ones(const ScoreMatrix *matrix);

static inline double grid_round(double units)
{
    return (units + ROUNDING_SHIFT) - ROUNDING_SHIFT;
}

/* Past 2^51 a price is rounded as a double, and a screen must allow for that. */
static inline double grid_threshold(int64_t least)
{
    return (double)least > -0x1p50 ? (double)least : (double)least * (1 + 0x1p-48);
}

/* A row is read in tiles: of TILE columns if low-rank, else of TILE listed cells. */
typedef struct {
    uint32_t passed;         /* a bit for each entry that is of interest */
    const uint32_t *columns; /* NULL: they count from `first` */
    uint32_t first;
    double scores[TILE]; /* before rounding */
} GridTile;

static inline uint32_t grid_tile_column(const GridTile *tile, uint32_t entry)
{
    return tile->columns ? tile->columns[entry] : tile->first + entry;
}

static inline int64_t grid_tile_score(const GridTile *tile, uint32_t entry)
{
    return (int64_t)grid_round(tile->scores[entry]);
}

/* Those of a tile's entries that passed, and reach the floor. */
uint32_t above_floor(const Grid *grid, uint32_t row, uint32_t tile, const double *scores,
                     uint32_t passed);

uint32_t grid_row_length(const Grid *grid, uint32_t row);
/* Passes every pair that may be made and whose score less price reaches `least`, and maybe more. */
void grid_screen_tile(const Grid *grid, uint32_t row, uint32_t tile, ShiftedPrices prices,
                      int64_t least, GridTile *screened);

/* For up to SEARCH_BATCH rows, each tile's bound on score - price. A row has `pitch` peaks. */
void grid_peaks(const Grid *grid, const uint32_t *rows, uint32_t row_count, ShiftedPrices prices,
                double *peaks, size_t pitch);

#endif
