/*
 * The sums of a ridge regression with at most 7 factors, which is where most fits stay.
 *
 * An observation is eight numbers z = (target, factors), and a vector holds one or two. The
 * products of z with its own rotations by 0 to 4 places are every entry of z z', and so of the Gram
 * matrix, the moments and the squares.
 */
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef float Narrow __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t NarrowOrder __attribute__((vector_size(VECTOR_BYTES)));

enum { NARROW_WIDTH = 8, ROTATIONS = NARROW_WIDTH / 2 + 1, TOGETHER = VECTOR_BYTES / 32 };

/* `first` and `last` are of a vector's first and last observation. */
#if VECTOR_BYTES == 64
#define EACH(...)                \
    {                            \
        __VA_ARGS__, __VA_ARGS__ \
    }
#define REORDERED(z, order) _mm512_permutexvar_ps((__m512i)(order), z)
#define SPREAD(first, last) \
    _mm512_mask_blend_ps(0xFF00, _mm512_set1_ps(first), _mm512_set1_ps(last))
#define FOLDED(sum) \
    (_mm512_castps512_ps256(sum) + (__m256)_mm512_extractf64x4_pd((__m512d)(sum), 1))
#define ROWS(first, last) \
    (Narrow) _mm512_insertf64x4(_mm512_castpd256_pd512((__m256d)(first)), (__m256d)(last), 1)
#define HALVES ((NarrowOrder){0, 0, 0, 0, 0, 0, 0, 0, 8, 8, 8, 8, 8, 8, 8, 8})
#else
#define EACH(...)   \
    {               \
        __VA_ARGS__ \
    }
#define REORDERED(z, order) _mm256_permutevar8x32_ps(z, (__m256i)(order))
#define SPREAD(first, last) ((void)(last), _mm256_set1_ps(first))
#define FOLDED(sum) (sum)
#define ROWS(first, last) (Narrow)(first)
#define HALVES ((NarrowOrder){0})
#endif

typedef struct {
    Eight products[ROTATIONS], plain;
    double squares, total;
} NarrowSums;

INLINE void add_narrow_chunk(const Ridge *ridge, size_t begin, size_t count, NarrowSums *sums)
{
    const float *table = ridge->partner_table;
    const uint32_t *partners = ridge->partner + begin;
    const float *rewards = (const float *)ridge->reward + begin,
                *weights = (const float *)ridge->weight + begin;
    const size_t stride = ridge->stride;
    const Narrow sign = EACH(-1, 1, 1, 1, 1, 1, 1, 1), lead = EACH(1, 0, 0, 0, 0, 0, 0, 0);
    const NarrowOrder places = EACH(0, 1, 2, 3, 4, 5, 6, 7);
    Narrow by0 = {0}, by1 = {0}, by2 = {0}, by3 = {0}, by4 = {0}, plain = {0}, total = {0};
    for (size_t k = 0; k < count; k += TOGETHER) {
        bool alone = k + TOGETHER > count;
        size_t last = k + TOGETHER - 1 - alone;
        UNROLLED
        for (size_t i = 0; i < TOGETHER; i++)
            __builtin_prefetch(table + partners[k + PREFETCH_AHEAD - i] * stride);
        Narrow weight = SPREAD(weights[k], weights[last]);
        if (__builtin_expect(alone, false))
            weight *= SPREAD(1, 0);
        Narrow rows = ROWS(*(const Eight *)(table + partners[k] * stride),
                           *(const Eight *)(table + partners[last] * stride));
        Narrow z = FMA_float(SPREAD(rewards[k], rewards[last]), lead, rows * sign);
        Narrow weighted = z * weight;
        total += weight;
        plain += weighted;
        by0 = FMA_float(weighted, z, by0);
        by1 = FMA_float(weighted, REORDERED(z, ((places + 1) & 7) + HALVES), by1);
        by2 = FMA_float(weighted, REORDERED(z, ((places + 2) & 7) + HALVES), by2);
        by3 = FMA_float(weighted, REORDERED(z, ((places + 3) & 7) + HALVES), by3);
        by4 = FMA_float(weighted, REORDERED(z, ((places + 4) & 7) + HALVES), by4);
    }
    sums->products[0] += FOLDED(by0);
    sums->products[1] += FOLDED(by1);
    sums->products[2] += FOLDED(by2);
    sums->products[3] += FOLDED(by3);
    sums->products[4] += FOLDED(by4);
    sums->plain += FOLDED(plain);
    sums->squares += FOLDED(by0)[0];
    sums->total += FOLDED(total)[0];
}

/* As fill_lane(), with weights and with a mean of 0. */
TARGET static double fill_narrow_lane(const Ridge *ridge, size_t begin, size_t end, float *lane)
{
    NarrowSums sums = {0};
    for (size_t first = begin; first < end; first += RIDGE_CHUNK) {
        if (first > begin)
            check_cancel();
        add_narrow_chunk(ridge, first, LESSER(end - first, (size_t)RIDGE_CHUNK), &sums);
    }
    const size_t lanes = VECTOR_BYTES / sizeof(float), width = ridge->width;
    float *moments = lane + packed_index(width, 0) * lanes;
    lane[0] = (float)sums.total;
    moments[0] = sums.plain[0];
    UNROLLED
    for (size_t row = 1; row < NARROW_WIDTH; row++) {
        if (row == width)
            break;
        UNROLLED
        for (size_t column = 0; column <= row; column++) {
            size_t by = row - column;
            float entry =
                by < ROTATIONS ? sums.products[by][column] : sums.products[NARROW_WIDTH - by][row];
            *(column == 0 ? &moments[row * lanes] : &lane[packed_index(row, column) * lanes]) =
                entry;
        }
        lane[packed_index(row, 0) * lanes] = sums.plain[row];
    }
    return sums.squares;
}

#undef EACH
#undef REORDERED
#undef SPREAD
#undef FOLDED
#undef ROWS
#undef HALVES
