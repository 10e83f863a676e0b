/*
 * Many small ridge regressions (see Ridge), in the precision REAL.
 *
 * An id's Gram matrix G and moments m are summed in registers, a block at a time. The systems
 * (G + precision) x = m + pull are then laid side by side, one id to a vector lane, and solved by
 * one Cholesky factorisation L L' in which every operation is a full vector.
 */
#define Vector TYPED(Vector)
#define LANES ((uint32_t)(VECTOR_BYTES / sizeof(REAL)))
#define SPLAT(value) ((REAL)(value) - (Vector){0})
#define LOWER(row, column) ((row) * ((row) + 1) / 2 + (column))

typedef struct {
    REAL *gram; /* row 0 holds the moments; G's row 0 is read from its column 0 */
    size_t pitch;
    REAL weight, squares;
} TYPED(Sums);

/* Adds the observations begin .. end to `rows` rows of G, in one vector of columns. */
INLINE void TYPED(add_block)(const Ridge *ridge, uint32_t begin, uint32_t end, uint32_t row,
                             uint32_t column, const int rows, TYPED(Sums) * sums)
{
    const REAL *table = ridge->partner_table;
    const uint32_t *partners = ridge->partner;
    const size_t stride = ridge->stride;
    Vector block[GRAM_ROWS] = {{0}}, moments = {0}, keep = SPLAT(1), one = {0};
    REAL total = 0, squares = 0;
    if (column == 0) { /* the partner's effect gives way to the constant 1 */
        keep[0] = 0;
        one[0] = 1;
    }
    for (uint32_t k = begin; k < end; k++) {
        const REAL *partner = table + partners[k] * stride;
        __builtin_prefetch(table + partners[k + PREFETCH_AHEAD] * stride + column);
        REAL target = (REAL)(ridge->reward[k] - ridge->mean) - partner[0];
        Vector features = TYPED(FMA)(*(const Vector *)(partner + column), keep, one);
        REAL weight = 1;
        if (ridge->weight) {
            weight = (REAL)ridge->weight[k];
            features *= weight;
        }
        total += weight;
        squares += weight * target * target;
        moments = TYPED(FMA)(features, SPLAT(target), moments);
        UNROLLED
        for (int r = 0; r < rows; r++)
            block[r] = TYPED(FMA)(features, SPLAT(partner[row + r]), block[r]);
    }
    bool fresh = sums->weight < 0;
    UNROLLED
    for (int r = 0; r < rows; r++) {
        Vector *sum = (Vector *)(sums->gram + (row + r) * sums->pitch + column);
        if (!fresh)
            block[r] += *sum;
        *sum = block[r];
    }
    if (row + rows >= ridge->width) { /* each column's last block also leaves the moments */
        Vector *sum = (Vector *)(sums->gram + column);
        if (!fresh)
            moments += *sum;
        *sum = moments;
        if (column + LANES >= ridge->width) {
            sums->weight = fresh ? total : sums->weight + total;
            sums->squares += squares;
        }
    }
}

TARGET static void TYPED(add_observations)(const Ridge *ridge, uint32_t begin, uint32_t end,
                                           TYPED(Sums) * sums)
{
    for (uint32_t column = 0; column < ridge->width; column += LANES) {
        uint32_t row = GREATER(column, 1);
        do {
            uint32_t left = ridge->width - row;
            if (left <= 3)
                TYPED(add_block)(ridge, begin, end, row, column, 3, sums);
            else if (left <= 7)
                TYPED(add_block)(ridge, begin, end, row, column, 7, sums);
#if GRAM_ROWS > 11
            else if (left <= 11)
                TYPED(add_block)(ridge, begin, end, row, column, 11, sums);
#endif
            else
                TYPED(add_block)(ridge, begin, end, row, column, GRAM_ROWS, sums);
            row += GRAM_ROWS;
        } while (row < ridge->width);
    }
}

/* Writes one id's sums to its lane, and returns its weighted sum of squared targets. */
TARGET static double TYPED(fill_lane)(const Ridge *ridge, uint32_t begin, uint32_t end,
                                      REAL *matrix, REAL *moments)
{
    enum { CHUNK = 512 }; /* a chunk's partners stay in cache from one block to the next */
    TYPED(Sums) sums = {ridge->work, round_up(ridge->width, 16), -1, 0};
    for (;; begin += CHUNK) {
        TYPED(add_observations)(ridge, begin, LESSER(end, begin + CHUNK), &sums);
        if (end <= begin + CHUNK)
            break;
        check_cancel();
    }
    const uint32_t width = ridge->width;
    moments[0] = sums.gram[0];
    matrix[0] = sums.weight;
    for (size_t row = 1; row < width; row++) {
        moments[row * LANES] = sums.gram[row];
        for (size_t column = 0; column <= row; column++)
            matrix[LOWER(row, column) * LANES] = sums.gram[row * sums.pitch + column];
    }
    return sums.squares;
}

/* Overwrites G with L, whose diagonal is kept inverted, and sets forward = L^-1 (m + pull). */
TARGET static void TYPED(factorise)(const Ridge *ridge, Vector *matrix, const Vector *moments,
                                    Vector *forward)
{
    const size_t width = ridge->width;
    for (size_t column = 0; column < width; column++) {
        const Vector *pivot_row = matrix + LOWER(column, 0);
        Vector diagonal = pivot_row[column] + (REAL)ridge->precision[column * width + column];
        /* The jitter outweighs rounding, so a singular system still has a tame solution. */
        Vector least = diagonal * (REAL)PIVOT_JITTER + (REAL)1e-30;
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
    const size_t width = ridge->width, side = round_up(width, 16) + 16;
    Vector *matrix = (Vector *)((REAL *)ridge->work + side * side);
    Vector *moments = matrix + LOWER(width, 0), *forward = moments + width, *x = forward + width;
    double error = 0;
    for (uint32_t done = 0; done < count; done += LANES) {
        uint32_t used = LESSER(count - done, LANES);
        size_t offset = (size_t)(first + done) * ridge->stride;
        const uint32_t *start = ridge->start + first + done;
        if (used < LANES)
            memset(matrix, 0, (LOWER(width, 0) + width) * sizeof(Vector));
        for (uint32_t lane = 0; lane < used; lane++)
            error += TYPED(fill_lane)(ridge, start[lane], start[lane + 1], (REAL *)matrix + lane,
                                      (REAL *)moments + lane);
        TYPED(factorise)(ridge, matrix, moments, forward);
        if (ridge->solutions)
            TYPED(solve_into)(ridge, matrix, forward, x, (REAL *)ridge->solutions + offset, used);
        if (ridge->normals) {
            for (size_t k = 0; k < width; k++) {
                Vector normal;
                UNROLLED
                for (uint32_t lane = 0; lane < LANES; lane++)
                    normal[lane] = ridge->normals[k * RIDGE_BATCH + done + lane];
                forward[k] += normal * (REAL)ridge->noise_sd;
            }
            TYPED(solve_into)(ridge, matrix, forward, x, (REAL *)ridge->draws + offset, used);
        }
        Vector change = TYPED(error_change)(ridge, moments, forward, x);
        for (uint32_t lane = 0; lane < used; lane++)
            error += change[lane];
    }
    return error;
}

#undef Vector
#undef LANES
#undef SPLAT
#undef LOWER
