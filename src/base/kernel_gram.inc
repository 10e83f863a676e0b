/*
 * An id's Gram matrix G and moments m (see Ridge) in the precision REAL, summed in registers a
 * block at a time. Systems lie side by side, one id to a vector lane.
 */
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
    const REAL *rewards = (const REAL *)ridge->reward + begin, *weights = ridge->weight;
    const REAL mean = (REAL)ridge->mean;
    const size_t stride = ridge->stride, count = chunk->count;
    REAL weight_sum = 0, square_sum = 0;
    for (size_t k = 0; k < count; k++) {
        const REAL *partner = table + partners[k] * stride;
        __builtin_prefetch(table + partners[k + PREFETCH_AHEAD] * stride);
        REAL weight = weights ? weights[begin + k] : 1, target = (rewards[k] - mean) - partner[0];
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
