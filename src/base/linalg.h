/* Dense linear algebra on OpenBLAS and LAPACKE. Matrices are row-major; long calls are cut up. */
#ifndef MATCHMC_LINALG_H
#define MATCHMC_LINALG_H

#include "base/runtime.h"

/* A view: row i starts at values + i * stride. */
typedef struct {
    double *values;
    size_t rows, columns, stride;
} Matrix;

static inline double *matrix_row(Matrix matrix, size_t row)
{
    return matrix.values + row * matrix.stride;
}

static inline Matrix matrix_columns(Matrix matrix, size_t first, size_t count)
{
    return (Matrix){matrix.values + first, matrix.rows, count, matrix.stride};
}

/* Up to `count` rows. */
static inline Matrix matrix_rows(Matrix matrix, size_t first, size_t count)
{
    return (Matrix){matrix_row(matrix, first),
                    count < matrix.rows - first ? count : matrix.rows - first, matrix.columns,
                    matrix.stride};
}

/* Filled with zeros. */
Matrix matrix_new(size_t rows, size_t columns);
Matrix matrix_identity(size_t order);
Matrix matrix_transposed(Matrix matrix);
/* target = scale * source, over the source's shape. */
void matrix_copy(Matrix target, Matrix source, double scale);
/* product += tall * small */
void add_product(Matrix product, Matrix tall, Matrix small);
Matrix multiply(Matrix tall, Matrix small);
/* left' * right */
Matrix cross_product(Matrix left, Matrix right);

/* The same view of floats, for what is too large to widen. */
typedef struct {
    float *values;
    size_t rows, columns, stride;
} Floats;

/* multiply() and cross_product(), in single precision. */
Matrix floats_multiply(Floats tall, Matrix small);
Matrix floats_cross_product(Floats left, Matrix right);

/* Overwrites a symmetric matrix with its eigenvectors, as rows; the values ascend. */
void symmetric_eigen(Matrix matrix, double *values);
/* The same in half the time, for a matrix that is not empty and is known to be finite. */
void floats_eigen(Floats matrix, float *values);

/* The matrix S for which S' targets is the shortest least-squares fit of the targets on these
 * columns. */
Matrix least_squares_solver(Matrix tall);
/*
 * Overwrites each row of `rights` with the solution for it. The matrix is symmetric, needs only its
 * lower half, and is overwritten too. False if it is not positive definite.
 */
bool solve_positive(Matrix matrix, Matrix rights);

/* An orthonormal basis of the span of the columns, which may be narrower than they are. */
Matrix orthonormal_basis(Matrix tall);

/* left * diag(values) * right', with orthonormal columns and descending positive values. */
typedef struct {
    Matrix left, right;
    double *values;
    size_t rank;
} Svd;

/* The SVD of left * right', without forming it. Values lost in rounding are dropped. */
Svd product_svd(Matrix left, Matrix right);
/* Writes the first target.columns singular vectors, each times the root of its value. */
void write_balanced(Matrix target, Matrix vectors, const double *values);

#endif
