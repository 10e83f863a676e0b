#include "base/linalg.h"

#include <math.h>

#include "base/memory.h"
#include "base/openblas.h"

enum { BLOCK_ROWS = 1024 };

/* Relative sizes below which a Gram eigenvalue, or a singular value, is rounding error. */
static const double EIGEN_CUTOFF = 1e-14, SINGULAR_CUTOFF = 1e-10;

Matrix matrix_new(size_t rows, size_t columns)
{
    return (Matrix){NEW_ZEROED(double, rows *columns), rows, columns, columns};
}

Matrix matrix_identity(size_t order)
{
    Matrix identity = matrix_new(order, order);
    for (size_t k = 0; k < order; k++)
        matrix_row(identity, k)[k] = 1;
    return identity;
}

Matrix matrix_transposed(Matrix matrix)
{
    Matrix transposed = matrix_new(matrix.columns, matrix.rows);
    for (size_t i = 0; i < matrix.rows; i++) {
        for (size_t k = 0; k < matrix.columns; k++)
            matrix_row(transposed, k)[i] = matrix_row(matrix, i)[k];
        check_cancel_at(i);
    }
    return transposed;
}

void matrix_copy(Matrix target, Matrix source, double scale)
{
    for (size_t i = 0; i < source.rows; i++) {
        for (size_t k = 0; k < source.columns; k++)
            matrix_row(target, i)[k] = scale * matrix_row(source, i)[k];
        check_cancel_at(i);
    }
}

void add_product(Matrix product, Matrix tall, Matrix small)
{
    if (tall.columns == 0 || small.columns == 0)
        return;
    for (size_t first = 0; first < tall.rows; first += BLOCK_ROWS) {
        check_cancel();
        openblas_enter()->dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans,
                                (int)LESSER(tall.rows - first, (size_t)BLOCK_ROWS),
                                (int)small.columns, (int)tall.columns, 1, matrix_row(tall, first),
                                (int)tall.stride, small.values, (int)small.stride, 1,
                                matrix_row(product, first), (int)product.stride);
        openblas_leave();
    }
}

Matrix multiply(Matrix tall, Matrix small)
{
    Matrix product = matrix_new(tall.rows, small.columns);
    add_product(product, tall, small);
    return product;
}

Matrix cross_product(Matrix left, Matrix right)
{
    Matrix product = matrix_new(left.columns, right.columns);
    if (left.columns == 0 || right.columns == 0)
        return product;
    for (size_t first = 0; first < left.rows; first += BLOCK_ROWS) {
        check_cancel();
        openblas_enter()->dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, (int)left.columns,
                                (int)right.columns,
                                (int)LESSER(left.rows - first, (size_t)BLOCK_ROWS), 1,
                                matrix_row(left, first), (int)left.stride, matrix_row(right, first),
                                (int)right.stride, 1, product.values, (int)product.stride);
        openblas_leave();
    }
    return product;
}

static void narrow(float *target, Matrix source)
{
    for (size_t i = 0; i < source.rows; i++)
        for (size_t k = 0; k < source.columns; k++)
            *target++ = (float)matrix_row(source, i)[k];
}

static void add_floats(Matrix target, const float *source)
{
    for (size_t i = 0; i < target.rows; i++)
        for (size_t k = 0; k < target.columns; k++)
            matrix_row(target, i)[k] += *source++;
}

static Matrix floats_product(Floats tall, Matrix other, bool crossed)
{
    int width = (int)other.columns;
    Matrix product = matrix_new(crossed ? tall.columns : tall.rows, other.columns);
    if (tall.columns == 0 || width == 0)
        return product;
    size_t longest = GREATER(LESSER(tall.rows, (size_t)BLOCK_ROWS), tall.columns) * other.columns;
    float *given = NEW(float, longest), *found = NEW(float, longest);
    for (size_t first = 0; first < tall.rows; first += BLOCK_ROWS) {
        Matrix part = crossed ? product : matrix_rows(product, first, BLOCK_ROWS),
               factor = crossed ? matrix_rows(other, first, BLOCK_ROWS) : other;
        if (crossed || first == 0)
            narrow(given, factor);
        check_cancel();
        openblas_enter()->sgemm(CblasRowMajor, crossed ? CblasTrans : CblasNoTrans, CblasNoTrans,
                                (int)part.rows, width, (int)factor.rows, 1,
                                tall.values + first * tall.stride, (int)tall.stride, given, width,
                                0, found, width);
        openblas_leave();
        add_floats(part, found);
    }
    release(given);
    release(found);
    return product;
}

Matrix floats_multiply(Floats tall, Matrix small)
{
    return floats_product(tall, small, false);
}

Matrix floats_cross_product(Floats left, Matrix right)
{
    return floats_product(left, right, true);
}

/* LAPACK may loop for ever on a NaN. */
static void require_finite(Matrix matrix)
{
    for (size_t i = 0; i < matrix.rows; i++)
        for (size_t k = 0; k < matrix.columns; k++)
            if (!isfinite(matrix_row(matrix, i)[k]))
                fail(FAULT_RANGE, "value out of range: the fit overflowed");
}

static int eigen_work(int order)
{
    return 1 + 70 * order + 2 * order * order;
}

static int eigen_integers(int order)
{
    return 3 + 5 * order;
}

void symmetric_eigen(Matrix matrix, double *values)
{
    int order = (int)matrix.rows;
    if (order == 0)
        return;
    require_finite(matrix);
    check_cancel();
    int work_size = eigen_work(order), integer_size = eigen_integers(order);
    double *work = NEW(double, work_size);
    int *integers = NEW(int, integer_size);
    int info = openblas_enter()->dsyevd(LAPACK_COL_MAJOR, 'V', 'U', order, matrix.values,
                                        (int)matrix.stride, values, work, work_size, integers,
                                        integer_size);
    openblas_leave();
    if (info != 0)
        fail(FAULT_LIBRARY, "LAPACK routine dsyevd failed with code %d", info);
    release(work);
    release(integers);
}

void floats_eigen(Floats matrix, float *values)
{
    int order = (int)matrix.rows, work_size = eigen_work(order),
        integer_size = eigen_integers(order);
    float *work = NEW(float, work_size);
    int *integers = NEW(int, integer_size);
    check_cancel();
    int info = openblas_enter()->ssyevd(LAPACK_COL_MAJOR, 'V', 'U', order, matrix.values,
                                        (int)matrix.stride, values, work, work_size, integers,
                                        integer_size);
    openblas_leave();
    if (info != 0)
        fail(FAULT_LIBRARY, "LAPACK routine ssyevd failed with code %d", info);
    release(work);
    release(integers);
}

/* A matrix T such that tall * T is orthonormal, and its inverse R with tall = (tall * T) * R'. */
static Matrix whitening(Matrix tall, Matrix *inverse)
{
    size_t width = tall.columns;
    Matrix gram = cross_product(tall, tall);
    double *norms = NEW(double, width), *values = NEW(double, width);
    /* Unit columns keep a short one from being lost beside a long one. */
    for (size_t k = 0; k < width; k++)
        norms[k] = matrix_row(gram, k)[k] > 1e-290 ? sqrt(matrix_row(gram, k)[k]) : INFINITY;
    for (size_t i = 0; i < width; i++)
        for (size_t k = 0; k < width; k++)
            matrix_row(gram, i)[k] /= norms[i] * norms[k];
    symmetric_eigen(gram, values);

    size_t rank = 0;
    while (rank < LESSER(width, tall.rows) &&
           values[width - 1 - rank] > EIGEN_CUTOFF * (double)width)
        rank++;
    Matrix transform = matrix_new(width, rank);
    *inverse = matrix_new(width, rank);
    for (size_t k = 0; k < rank; k++) {
        const double *vector = matrix_row(gram, width - 1 - k);
        double root = sqrt(values[width - 1 - k]);
        for (size_t i = 0; i < width; i++)
            if (isfinite(norms[i])) {
                matrix_row(transform, i)[k] = vector[i] / (root * norms[i]);
                matrix_row(*inverse, i)[k] = vector[i] * root * norms[i];
            }
    }
    return transform;
}

Matrix orthonormal_basis(Matrix tall)
{
    Matrix inverse;
    return multiply(tall, whitening(tall, &inverse));
}

/* The SVD of a small matrix, which is overwritten. */
static Svd small_svd(Matrix core)
{
    size_t count = LESSER(core.rows, core.columns);
    Svd svd = {matrix_new(core.rows, count), matrix_new(core.columns, count), NEW(double, count),
               0};
    if (count == 0)
        return svd;
    require_finite(core);
    check_cancel();
    int work_size = (int)(4 * count * count + 80 * (core.rows + core.columns));
    Matrix right = matrix_new(count, core.columns);
    double *work = NEW(double, work_size);
    int *integers = NEW(int, 8 * count);
    /* LAPACK is column-major and so sees the transpose: the two sets of vectors change places. */
    int info = openblas_enter()->dgesdd(LAPACK_COL_MAJOR, 'S', (int)core.columns, (int)core.rows,
                                        core.values, (int)core.stride, svd.values, right.values,
                                        (int)core.columns, svd.left.values, (int)count, work,
                                        work_size, integers);
    openblas_leave();
    if (info != 0)
        fail(FAULT_LIBRARY, "LAPACK routine dgesdd failed with code %d", info);
    for (size_t k = 0; k < count; k++)
        for (size_t i = 0; i < core.columns; i++)
            matrix_row(svd.right, i)[k] = matrix_row(right, k)[i];
    while (svd.rank < count && svd.values[svd.rank] > SINGULAR_CUTOFF * svd.values[0])
        svd.rank++;
    svd.left.columns = svd.right.columns = svd.rank;
    return svd;
}

static void negate_column(Matrix matrix, size_t column)
{
    for (size_t i = 0; i < matrix.rows; i++)
        matrix_row(matrix, i)[column] *= -1;
}

Svd product_svd(Matrix left, Matrix right)
{
    Scope scope = scope_open();
    Matrix left_inverse, right_inverse;
    Matrix left_transform = whitening(left, &left_inverse);
    Matrix right_transform = whitening(right, &right_inverse);
    Svd core = small_svd(cross_product(left_inverse, right_inverse));
    left_transform = multiply(left_transform, core.left);
    right_transform = multiply(right_transform, core.right);

    /* LAPACK's signs are arbitrary. Fix them by the first few rows of the left vectors. */
    Matrix head = multiply((Matrix){left.values, LESSER(left.rows, 8), left.columns, left.stride},
                           left_transform);
    for (size_t k = 0; k < core.rank; k++) {
        double sum = 0;
        for (size_t i = 0; i < head.rows; i++)
            sum += matrix_row(head, i)[k] / sqrt(1.0 + (double)i);
        if (sum < 0) {
            negate_column(left_transform, k);
            negate_column(right_transform, k);
        }
    }
    scope_leave(scope);
    Svd svd = {multiply(left, left_transform), multiply(right, right_transform),
               CLONE(double, core.values, core.rank), core.rank};
    scope_close(scope);
    return svd;
}

void write_balanced(Matrix target, Matrix vectors, const double *values)
{
    double *roots = NEW(double, target.columns);
    for (size_t k = 0; k < target.columns; k++)
        roots[k] = sqrt(values[k]);
    for (size_t i = 0; i < target.rows; i++) {
        for (size_t k = 0; k < target.columns; k++)
            matrix_row(target, i)[k] = matrix_row(vectors, i)[k] * roots[k];
        check_cancel_at(i);
    }
    release(roots);
}

Matrix least_squares_solver(Matrix tall)
{
    Matrix identity = matrix_identity(tall.columns);
    Svd svd = product_svd(tall, identity);
    Matrix right = cross_product(svd.right, identity);
    for (size_t k = 0; k < svd.rank; k++)
        matrix_copy(matrix_rows(right, k, 1), matrix_rows(right, k, 1), 1 / svd.values[k]);
    return multiply(svd.left, right);
}

bool solve_positive(Matrix matrix, Matrix rights)
{
    require_finite(matrix);
    int info = openblas_enter()->dposv(LAPACK_COL_MAJOR, 'U', (int)matrix.rows, (int)rights.rows,
                                       matrix.values, (int)matrix.stride, rights.values,
                                       (int)rights.stride);
    openblas_leave();
    return info == 0;
}
