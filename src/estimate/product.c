#include "estimate/product.h"

#include "base/memory.h"

Product product_new(const Ids ids[SIDES], size_t width)
{
    return (Product){{matrix_new(ids[WORKERS].count, width), matrix_new(ids[JOBS].count, width)}};
}

Product product_of_model(const Model *model, const Ids ids[SIDES])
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
