/* What drawing the coefficients of attributes needs, with one id to a vector lane. */

enum { FLOAT_LANES = VECTOR_BYTES / sizeof(float), BATCH_VECTORS = RIDGE_BATCH / FLOAT_LANES };

TARGET static void ridge_systems(const Ridge *ridge, uint32_t first, uint32_t count, float *systems)
{
    const size_t entries = packed_index(ridge->width, 0) + ridge->width;
    float *lane = ridge->work->lanes;
    memset(systems, 0, entries * RIDGE_BATCH * sizeof(float));
    for (uint32_t i = 0; i < count; i++) {
        fill_lane_float(ridge, ridge->start[first + i], ridge->start[first + i + 1], lane);
        for (size_t entry = 0; entry < entries; entry++)
            systems[entry * RIDGE_BATCH + i] =
                lane[entry * FLOAT_LANES] * ridge->own_weights[first + i];
    }
}

/* Overwrites a packed matrix with its Cholesky factor, whose diagonal is kept inverted. */
INLINE void factorise_packed(Vector_float *matrix, size_t width)
{
    for (size_t row = 0; row < width; row++)
        for (size_t column = 0; column <= row; column++) {
            Vector_float entry = matrix[packed_index(row, column)],
                         least = entry * (8 * FLT_EPSILON);
            for (size_t k = 0; k < column; k++)
                entry -= matrix[packed_index(row, k)] * matrix[packed_index(column, k)];
            if (column < row) {
                matrix[packed_index(row, column)] = entry * matrix[packed_index(column, column)];
                continue;
            }
            entry = MAX_float(entry, least);
            matrix[packed_index(row, row)] = 1 / SQRT_float(entry);
        }
}

INLINE void solve_packed(const Vector_float *factor, size_t width, Vector_float *x)
{
    for (size_t row = 0; row < width; row++) {
        for (size_t k = 0; k < row; k++)
            x[row] -= factor[packed_index(row, k)] * x[k];
        x[row] *= factor[packed_index(row, row)];
    }
    for (size_t row = width; row-- > 0;) {
        x[row] *= factor[packed_index(row, row)];
        for (size_t k = 0; k < row; k++)
            x[k] -= factor[packed_index(row, k)] * x[row];
    }
}

/*
 * What a batch of systems (G, m) says about its ids' prior means, under a prior of precision P:
 *   H = P (G + P)^-1 G, and the gradient P (G + P)^-1 (m - G means)
 * in the layout of the systems. This form subtracts nothing, however weak or strong the data are.
 */
TARGET static void collapse_systems(const float *systems, const float *precision, size_t width,
                                    const float *means, float *collapsed, float *work)
{
    const size_t triangle = packed_index(width, 0);
    Vector_float *factor = (Vector_float *)work, *x = factor + triangle;
    for (size_t part = 0; part < BATCH_VECTORS; part++) {
        const Vector_float *system = (const Vector_float *)systems + part,
                           *mean = (const Vector_float *)means + part;
        Vector_float *result = (Vector_float *)collapsed + part;
        for (size_t row = 0; row < width; row++)
            for (size_t k = 0; k <= row; k++)
                factor[packed_index(row, k)] =
                    system[packed_index(row, k) * BATCH_VECTORS] + precision[row * width + k];
        factorise_packed(factor, width);
        for (size_t column = 0; column <= width; column++) {
            for (size_t row = 0; row < width; row++) {
                x[row] = system[packed_index(column, row) * BATCH_VECTORS];
                for (size_t k = 0; column == width && k < width; k++)
                    x[row] -=
                        system[packed_index(row, k) * BATCH_VECTORS] * mean[k * BATCH_VECTORS];
            }
            solve_packed(factor, width, x);
            for (size_t row = 0; row <= LESSER(column, width - 1); row++) {
                Vector_float sum = {0};
                for (size_t k = 0; k < width; k++)
                    sum += x[k] * precision[row * width + k];
                result[packed_index(column, row) * BATCH_VECTORS] = sum;
            }
        }
    }
}

/* The sums of feature * pull, and of weight * feature^2. */
TARGET static void feature_sums(const float *feature, const float *weights, const float *pulls,
                                size_t count, double sums[2])
{
    Vector_float pull = {0}, precision = {0};
    for (size_t i = 0; i < count; i += FLOAT_LANES) {
        Vector_float value = *(const Vector_float *)(feature + i);
        pull = FMA_float(value, *(const Vector_float *)(pulls + i), pull);
        precision = FMA_float(value * value, *(const Vector_float *)(weights + i), precision);
    }
    sums[0] = sums[1] = 0;
    for (size_t lane = 0; lane < FLOAT_LANES; lane++) {
        sums[0] += pull[lane];
        sums[1] += precision[lane];
    }
}

/* After the feature's coefficient has changed by `step`. */
TARGET static void feature_step(const float *feature, const float *weights, float step,
                                size_t count, float *pulls, float *moves)
{
    for (size_t i = 0; i < count; i += FLOAT_LANES) {
        Vector_float move = *(const Vector_float *)(feature + i) * step;
        *(Vector_float *)(moves + i) += move;
        *(Vector_float *)(pulls + i) -= move * *(const Vector_float *)(weights + i);
    }
}
