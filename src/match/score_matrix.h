/* A market's scores as the solvers read them: row by row, with either side as the rows. */
#ifndef MATCHMC_SCORE_MATRIX_H
#define MATCHMC_SCORE_MATRIX_H

#include "base/kernels.h"
#include "match/market.h"

/*
 * A low-rank matrix is computed from its factors, and its listed cells are exceptions to them,
 * where -INFINITY marks a pair that may not be made. Any other has its listed cells alone.
 */
typedef struct {
    uint32_t rows, columns;
    bool low_rank;
    Matrix row_values; /* (effect, factors) */
    Tiles tiles;
    Pattern listed;
    Numbers listed_scores;
} ScoreMatrix;

/* Low-rank, with no link and no clip. */
static inline bool is_plain_formula(const ScoreMatrix *matrix)
{
    return matrix->low_rank && matrix->tiles.scale.link == LINK_IDENTITY &&
           isinf(matrix->tiles.lower) && isinf(matrix->tiles.upper);
}

/* One matrix for each of `count` scores (1 or 2). Unless low-rank, they list the same cells. */
void score_matrices(const Market *market, const Scores *scores, int count, int row_side,
                    ScoreMatrix *matrices);

typedef struct {
    const uint32_t *indices; /* NULL: 0 .. count - 1 */
    uint32_t count;
} Selection;

/* Of a low-rank matrix, without its exceptions: these rows and columns; and its transpose. */
ScoreMatrix formula_of(const ScoreMatrix *matrix, Selection rows, Selection columns);
ScoreMatrix transposed_formula(const ScoreMatrix *matrix);

/* Every score negated, to the bit. */
ScoreMatrix negated_matrix(const ScoreMatrix *matrix);

/* Its listed cells with a lower score may not be made. */
ScoreMatrix without_cells_below(const ScoreMatrix *matrix, double least);

/* A low-rank row's or column's k-th number; the 0th is its effect. */
static inline double number_of(const ScoreMatrix *matrix, bool of_row, size_t index, size_t k)
{
    return of_row ? matrix_row(matrix->row_values, index)[k]
                  : matrix->tiles.tiles[tile_offset(&matrix->tiles, index, k)];
}

typedef struct {
    const uint32_t *columns; /* NULL: 0 .. count - 1 */
    uint32_t count;
    double *scores;
} ScoreRow;

static inline uint32_t score_row_column(const ScoreRow *row, uint32_t at)
{
    return row->columns ? row->columns[at] : at;
}

/* The row must have the column. */
static inline double score_in(const ScoreRow *row, uint32_t column)
{
    return row
        ->scores[row->columns ? pattern_row_rank((PatternRow){row->columns, 0, row->count}, column)
                              : column];
}

/* One score of a low-rank matrix, with the bits that its row has. */
double low_rank_score(const ScoreMatrix *matrix, uint32_t row, uint32_t column);

/* Below any sum, and yet far from overflowing. */
#define NO_SUM (-1e200)

/* A sum below this scores less than `least`, whatever the link and the clip. */
double least_sum(const Tiles *tiles, double least);

/* The same value for each column, as the prices of ShiftedPrices. */
double *by_column(const ScoreMatrix *matrix, double value);

/* Room for any row of the matrix. */
ScoreRow score_row_new(const ScoreMatrix *matrix);
void score_row_load(const ScoreMatrix *matrix, uint32_t row, ScoreRow *loaded);

#endif
