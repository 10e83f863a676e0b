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

/* Up to RIDGE_CHUNK observations of one id, read once for all the blocks. */
typedef struct {
    size_t count;
    bool first;
    const REAL *partner[RIDGE_CHUNK];
    REAL weight[RIDGE_CHUNK], target[RIDGE_CHUNK];
} TYPED(Chunk);

/* Also adds to the total weight, and to the weighted squares of the targets. */
INLINE void TYPED(read_chunk)(const Ridge *ridge, size_t begin, TYPED(Chunk) * chunk, double *total,
                              double *squares)
{
    const REAL *table = ridge->partner_table;
    const uint32_t *partners = ridge->partner + begin;
    const double *rewards = ridge->reward + begin, *weights = ridge->weight, mean = ridge->mean;
    const float *partner_weights = ridge->partner_weights;
    const size_t stride = ridge->stride, count = chunk->count;
    REAL weight_sum = 0, square_sum = 0;
    for (size_t k = 0; k < count; k++) {
        const REAL *partner = table + partners[k] * stride;
        __builtin_prefetch(table + partners[k + PREFETCH_AHEAD] * stride);
        REAL weight = 1;
        if (partner_weights) {
            __builtin_prefetch(partner_weights + partners[k + PREFETCH_AHEAD]);
            weight = partner_weights[partners[k]];
        }
        REAL target = (REAL)(rewards[k] - mean) - partner[0];
        if (weights)
            weight *= (REAL)weights[begin + k];
        chunk->partner[k] = partner;
        chunk->weight[k] = weight;
        chunk->target[k] = target;
        weight_sum += weight;
        square_sum += weight * target * target;
    }
    *total += weight_sum;
    *squares += square_sum;
}

/*
 * Adds a chunk to `rows` rows of G, in one vector of columns. Row 0 of the sums holds the moments
 * instead, since G's row 0 is also its column 0.
 */
INLINE void TYPED(add_block)(const Ridge *ridge, const TYPED(Chunk) * chunk, size_t row,
                             size_t column, const int rows)
{
    typedef REAL Register __attribute__((vector_size(VECTOR_BYTES)));
    Register block[GRAM_ROWS], moments = {0}, keep = SPLAT(1), one = {0};
    UNROLLED
    for (int r = 0; r < rows; r++)
        block[r] = moments;
    if (column == 0) { /* the partner's effect gives way to the constant 1 */
        one = (Register){1};
        keep -= one;
    }
    for (size_t k = 0; k < chunk->count; k++) {
        const REAL *multipliers = chunk->partner[k] + row;
        Register features =
            TYPED(FMA)(*(const Vector *)(chunk->partner[k] + column), keep, one) * chunk->weight[k];
        moments = TYPED(FMA)(features, SPLAT(chunk->target[k]), moments);
        UNROLLED
        for (int r = 0; r < rows; r++)
            block[r] = TYPED(FMA)(features, SPLAT(multipliers[r]), block[r]);
    }
    size_t pitch = ridge_pitch(ridge->width);
    REAL *sums = (REAL *)ridge->work->sums + column;
    UNROLLED
    for (int r = 0; r < rows; r++) {
        if (!chunk->first)
            block[r] += *(Vector *)(sums + (row + r) * pitch);
        *(Vector *)(sums + (row + r) * pitch) = block[r];
    }
    if (row + rows >= ridge->width) { /* a column's last block leaves the moments */
        if (!chunk->first)
            moments += *(Vector *)sums;
        *(Vector *)sums = moments;
    }
}

TARGET static void TYPED(add_chunk)(const Ridge *ridge, const TYPED(Chunk) * chunk)
{
    for (size_t column = 0; column < ridge->width; column += LANES) {
        size_t row = GREATER(column, 1);
        do {
            size_t left = ridge->width - row;
            if (left <= 3)
                TYPED(add_block)(ridge, chunk, row, column, 3);
            else if (left <= 7)
                TYPED(add_block)(ridge, chunk, row, column, 7);
#if GRAM_ROWS > 11
            else if (left <= 11)
                TYPED(add_block)(ridge, chunk, row, column, 11);
#endif
            else
                TYPED(add_block)(ridge, chunk, row, column, GRAM_ROWS);
            row += GRAM_ROWS;
        } while (row < ridge->width);
    }
}

/* Writes one id's G and then m to its lane, and returns its weighted sum of squared targets. */
TARGET static double TYPED(fill_lane)(const Ridge *ridge, size_t begin, size_t end, REAL *lane)
{
#ifdef HAS_NARROW_FORM
    if (ridge->width <= NARROW_WIDTH)
        return fill_narrow_lane(ridge, begin, end, lane);
#endif
    TYPED(Chunk) chunk;
    double total = 0, squares = 0;
    for (chunk.first = true; chunk.first || begin < end;
         chunk.first = false, begin += RIDGE_CHUNK) {
        if (!chunk.first)
            check_cancel();
        chunk.count = LESSER(end - begin, (size_t)RIDGE_CHUNK);
        TYPED(read_chunk)(ridge, begin, &chunk, &total, &squares);
        TYPED(add_chunk)(ridge, &chunk);
    }
    const REAL *sums = ridge->work->sums;
    const uint32_t *source = ridge->work->lane_source;
    const size_t count = LOWER((size_t)ridge->width, 0) + ridge->width;
    _Pragma("GCC unroll 4") for (size_t i = 1; i < count; i++) lane[i * LANES] = sums[source[i]];
    lane[0] = (REAL)total;
    return squares;
}

/* Overwrites G with L, whose diagonal is kept inverted, and sets forward = L^-1 (m + pull). */
TARGET static void TYPED(factorise)(const Ridge *ridge, Vector *matrix, const Vector *moments,
                                    const Vector *own_pulls, Vector *forward)
{
    const size_t width = ridge->width;
    for (size_t column = 0; column < width; column++) {
        const Vector *pivot_row = matrix + LOWER(column, 0);
        Vector diagonal = pivot_row[column] + (REAL)ridge->precision[column * width + column];
        /* The jitter outweighs rounding, so a singular system still has a tame solution. */
        Vector least = diagonal * (REAL)PIVOT_JITTER + (REAL)1e-30;
        Vector pivot = diagonal + least, right = moments[column] + (REAL)ridge->pull[column];
        if (ridge->own_pulls)
            right += own_pulls[column];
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
        double squares[LANES];
        Vector own = SPLAT(1);
        for (uint32_t lane = 0; lane < used; lane++) {
            squares[lane] =
                TYPED(fill_lane)(ridge, start[lane], start[lane + 1], (REAL *)matrix + lane);
            own[lane] = ridge->own_weights ? ridge->own_weights[first + done + lane] : 1;
        }
        for (size_t k = 0; ridge->own_weights && k < LOWER(width, 0) + width; k++)
            matrix[k] *= own; /* the moments follow the matrix */
        for (size_t k = 0; ridge->own_pulls && k < width; k++)
            for (uint32_t lane = 0; lane < LANES; lane++)
                x[k][lane] =
                    lane < used ? ridge->own_pulls[offset + (size_t)lane * ridge->stride + k] : 0;
        TYPED(factorise)(ridge, matrix, moments, x, forward);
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
        for (uint32_t lane = 0; lane < used; lane++) {
            error += own[lane] * squares[lane] + change[lane];
            if (ridge->errors)
                ridge->errors[done + lane] = squares[lane] + change[lane] / own[lane];
        }
    }
    return error;
}

#undef Vector
#undef LANES
#undef SPLAT
#undef LOWER
