/* link_mean() on vectors. Unless `fused`, it has the very bits of link.h. */

enum { DOUBLE_LANES = VECTOR_BYTES / sizeof(double), TILE_VECTORS = TILE / DOUBLE_LANES };

INLINE Vector_double splat(double value)
{
    return value - (Vector_double){0};
}

INLINE Vector_double clip(Vector_double values, double lower, double upper)
{
    Vector_double raised = MAX_double(values, splat(lower));
    return MIN_double(raised, splat(upper));
}

INLINE Vector_double multiply_add(Vector_double a, Vector_double b, Vector_double c,
                                  const bool fused)
{
    if (fused)
        return FMA_double(a, b, c);
    return a * b + c;
}

INLINE Vector_double vector_exp(Vector_double x, const bool fused)
{
    typedef uint64_t Bits __attribute__((vector_size(VECTOR_BYTES)));
    Vector_double shifted = multiply_add(x, splat(M_LOG2E), splat(ROUNDING_SHIFT), fused);
    Vector_double halvings = shifted - ROUNDING_SHIFT, sum = splat(EXP_SERIES[0]);
    Vector_double rest = multiply_add(halvings, splat(-LN2_LOW),
                                      multiply_add(halvings, splat(-LN2_HIGH), x, fused), fused);
    UNROLLED
    for (size_t i = 1; i < LENGTH_OF(EXP_SERIES); i++)
        sum = multiply_add(sum, rest, splat(EXP_SERIES[i]), fused);
    return (Vector_double)((Bits)sum + ((Bits)shifted << 52));
}

/* Not for the identity. */
INLINE Vector_double vector_mean(Link link, Vector_double scores, const bool fused)
{
    if (link == LINK_LOGIT)
        return 1 / (1 + vector_exp(-clip(scores, -LOGIT_REACH, LOGIT_REACH), fused));
    return vector_exp(clip(scores, LOG_LOWEST, LOG_HIGHEST), fused);
}

TARGET static void apply_link(Link link, double *scores, uint32_t count)
{
    Vector_double *vectors = (Vector_double *)scores;
    for (size_t v = 0; link != LINK_IDENTITY && v < round_up(count, TILE) / DOUBLE_LANES; v++)
        vectors[v] = vector_mean(link, vectors[v], true);
}
