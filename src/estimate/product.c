#include "estimate/product.h"

#include "base/memory.h"

enum { SAMPLED_ROWS = 256 };

Product product_new(const Ids ids[SIDES], size_t width)
{
    return (Product){{matrix_new(ids[WORKERS].count, width), matrix_new(ids[JOBS].count, width)}};
}

static Product inner_product(const Model *model, const Ids ids[SIDES])
{
    uint32_t rank = model->rank;
    Product product = product_new(ids, rank + 2);
    for (int side = 0; side < SIDES; side++) {
        uint32_t *index = ids_locate(&ids[side], &model->ids[side]);
        for (uint32_t i = 0; i < ids[side].count; i++) {
            const double *values = model_row(model, side, index[i]);
            double *row = matrix_row(product.side[side], i);
            for (uint32_t k = 0; k < rank; k++)
                row[k] = values[k + 1];
            row[rank + side] = values[0] + (side == WORKERS ? model->mean : 0);
            row[rank + !side] = 1;
            check_cancel_at(i);
        }
        release(index);
    }
    return product;
}

/* Evenly spaced rows, enough to regress on. */
static Matrix sample_rows(Matrix tall)
{
    size_t step = tall.rows / (SAMPLED_ROWS + 4 * tall.columns) + 1;
    return (Matrix){tall.values, (tall.rows + step - 1) / step, tall.columns, tall.stride * step};
}

/* For each id of a side, the regression of its means with a sample of partners on their features.
 */
static Matrix regress_means(Scale scale, Product inner, int side, Matrix features)
{
    Matrix partners = sample_rows(inner.side[!side]),
           solver = least_squares_solver(sample_rows(features));
    Matrix transposed = matrix_transposed(partners);
    Matrix result = matrix_new(inner.side[side].rows, features.columns);
    for (size_t first = 0; first < result.rows; first += SAMPLED_ROWS) {
        Matrix means = multiply(matrix_rows(inner.side[side], first, SAMPLED_ROWS), transposed);
        for (size_t cell = 0; cell < means.rows * means.columns; cell++)
            means.values[cell] = scale_reward(scale, means.values[cell]);
        add_product(matrix_rows(result, first, SAMPLED_ROWS), means, solver);
        release(means.values);
    }
    return result;
}

Product product_of_model(const Model *model, const Ids ids[SIDES])
{
    Product inner = inner_product(model, ids);
    if (model->scale.link == LINK_IDENTITY)
        return inner;
    /* Alternating least squares, from the inner scale's directions. */
    Product product = inner;
    for (int round = 0; round < 2 * SIDES; round++)
        product.side[round % SIDES] =
            regress_means(model->scale, inner, round % SIDES, product.side[!(round % SIDES)]);
    return product;
}

/* Subtracts each column's average, and returns those averages as a column. */
static Matrix centre_columns(Matrix matrix)
{
    Matrix average = matrix_new(matrix.columns, 1);
    /* Averaging the gaps from the first row leaves a constant column exactly zero. */
    for (size_t i = 0; i < matrix.rows; i++) {
        for (size_t k = 0; k < matrix.columns; k++)
            average.values[k] += matrix_row(matrix, i)[k] - matrix.values[k];
        check_cancel_at(i);
    }
    for (size_t k = 0; k < matrix.columns; k++)
        average.values[k] = matrix.values[k] + average.values[k] / (double)matrix.rows;
    for (size_t i = 0; i < matrix.rows; i++) {
        for (size_t k = 0; k < matrix.columns; k++)
            matrix_row(matrix, i)[k] -= average.values[k];
        check_cancel_at(i);
    }
    return average;
}

Model *model_of_svd(const Ids ids[SIDES], Svd svd, uint32_t rank)
{
    Model *model = model_new(ids, rank);
    write_balanced(model_factors(model, WORKERS), svd.left, svd.values);
    write_balanced(model_factors(model, JOBS), svd.right, svd.values);
    return model;
}

Model *model_of_product(const Ids ids[SIDES], Product product, bool effects, uint32_t most_rank)
{
    Matrix average[SIDES];
    for (int side = 0; effects && side < SIDES; side++)
        average[side] = centre_columns(product.side[side]);
    Svd svd = product_svd(product.side[WORKERS], product.side[JOBS]);
    Model *model = model_of_svd(ids, svd, LESSER((uint32_t)svd.rank, most_rank));
    if (!effects)
        return model;
    for (int side = 0; side < SIDES; side++)
        add_product(matrix_columns(model_table(model, side), 0, 1), product.side[side],
                    average[!side]);
    for (size_t k = 0; k < average[WORKERS].rows; k++)
        model->mean += average[WORKERS].values[k] * average[JOBS].values[k];
    return model;
}
