/* Many small ridge regressions, by one Cholesky factorisation L L' whose every operation is a full
 * vector. */

/* Overwrites G with L, whose diagonal is kept inverted, and sets forward = L^-1 (m + pull). */
TARGET static void TYPED(factorise)(const Ridge *ridge, Vector *matrix, const Vector *moments,
                                    Vector *forward)
{
    const size_t width = ridge->width;
    for (size_t column = 0; column < width; column++) {
        const Vector *pivot_row = matrix + LOWER(column, 0);
        Vector diagonal = pivot_row[column] + (REAL)ridge->precision[column * width + column];
        /* The jitter outweighs rounding, so a singular system still has a tame solution. */
        Vector least = diagonal * 1e-12 + (REAL)1e-30;
        Vector pivot = diagonal + least, right = moments[column] + (REAL)ridge->pull[column];
        for (size_t k = 0; k < column; k++) {
            pivot = TYPED(FMA)(-pivot_row[k], pivot_row[k], pivot);
            right = TYPED(FMA)(-pivot_row[k], forward[k], right);
        }
        pivot = TYPED(MAX)(pivot, least);
        Vector inverse = (REAL)1 / TYPED(SQRT)(pivot);
        matrix[LOWER(column, column)] = inverse;
        forward[column] = right * inverse;
        for (size_t row = column + 1; row < width; row++) {
            Vector *entries = matrix + LOWER(row, 0);
            Vector entry = entries[column] + (REAL)ridge->precision[row * width + column];
            for (size_t k = 0; k < column; k++)
                entry = TYPED(FMA)(-entries[k], pivot_row[k], entry);
            entries[column] = entry * inverse;
        }
    }
}

/* Solves L' x = forward, and writes each lane's x to its id. */
TARGET static void TYPED(solve_into)(const Ridge *ridge, const Vector *matrix,
                                     const Vector *forward, Vector *x, REAL *table, uint32_t count)
{
    const size_t width = ridge->width;
    memcpy(x, forward, width * sizeof(Vector));
    for (size_t row = width; row-- > 0;) {
        Vector value = x[row] * matrix[LOWER(row, row)];
        x[row] = value;
        for (size_t k = 0; k < row; k++)
            x[k] = TYPED(FMA)(-matrix[LOWER(row, k)], value, x[k]);
    }
    for (size_t lane = 0; lane < count; lane++)
        for (size_t k = 0; k < width; k++)
            table[lane * ridge->stride + k] = ((const REAL *)x)[k * LANES + lane];
}

/* x'Gx - 2 m.x, where x'Gx = |L'x|^2 - x' precision x. */
INLINE Vector TYPED(error_change)(const Ridge *ridge, const Vector *moments, const Vector *forward,
                                  const Vector *x)
{
    const size_t width = ridge->width;
    Vector change = {0};
    for (size_t row = 0; row < width; row++) {
        Vector half = moments[row] + x[row] * (REAL)(ridge->precision[row * width + row] / 2);
        for (size_t k = 0; k < row; k++)
            half = TYPED(FMA)(x[k], SPLAT(ridge->precision[row * width + k]), half);
        change += forward[row] * forward[row] - (REAL)2 * half * x[row];
    }
    return change;
}

TARGET static double TYPED(ridge)(const Ridge *ridge, uint32_t first, uint32_t count)
{
    const size_t width = ridge->width;
    Vector *matrix = ridge->work->lanes;
    Vector *moments = matrix + LOWER(width, 0), *forward = moments + width, *x = forward + width;
    double error = 0;
    for (uint32_t done = 0; done < count; done += LANES) {
        uint32_t used = LESSER(count - done, LANES);
        size_t offset = (size_t)(first + done) * ridge->stride;
        const uint32_t *start = ridge->start + first + done;
        if (used < LANES)
            memset(matrix, 0, (LOWER(width, 0) + width) * sizeof(Vector));
        for (uint32_t lane = 0; lane < used; lane++)
            error += TYPED(fill_lane)(ridge, start[lane], start[lane + 1], (REAL *)matrix + lane);
        TYPED(factorise)(ridge, matrix, moments, forward);
        TYPED(solve_into)(ridge, matrix, forward, x, (REAL *)ridge->solutions + offset, used);
        Vector change = TYPED(error_change)(ridge, moments, forward, x);
        for (uint32_t lane = 0; lane < used; lane++)
            error += change[lane];
    }
    return error;
}
