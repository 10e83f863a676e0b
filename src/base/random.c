/* Normals by Marsaglia and Tsang's ziggurat, gammas by their squeeze method. */
#include "base/random.h"

#include <math.h>

#include "base/memory.h"

enum { LAYERS = 256 };
static const double TAIL_START = 3.6541528853610088;
static const double LAYER_AREA = 0.00492867323399;

static double layer_edge[LAYERS + 1];

static double bell(double x)
{
    return exp(-0.5 * x * x);
}

static void build_layers(void)
{
    layer_edge[0] = LAYER_AREA / bell(TAIL_START);
    layer_edge[1] = TAIL_START;
    for (int i = 2; i < LAYERS; i++)
        layer_edge[i] = sqrt(-2 * log(LAYER_AREA / layer_edge[i - 1] + bell(layer_edge[i - 1])));
}

Random random_stream(int32_t seed, Stream stream, uint64_t index)
{
    if (layer_edge[0] == 0)
        build_layers();
    return (Random){mix_bits(mix_bits(((uint64_t)(uint32_t)seed << 32) + stream + 1) + index)};
}

static double normal_tail(Random *random)
{
    for (;;) {
        double excess = -log(random_uniform(random)) / TAIL_START;
        if (-2 * log(random_uniform(random)) > excess * excess)
            return TAIL_START + excess;
    }
}

/* For a point past its layer's sure part: the normal that it gives, or NAN if it is rejected. */
static __attribute__((noinline)) double settle_edge(Random *random, unsigned layer, double x)
{
    if (layer == 0)
        return copysign(normal_tail(random), x);
    double low = bell(layer_edge[layer]);
    return low + random_uniform(random) * (bell(layer_edge[layer + 1]) - low) < bell(x) ? x : NAN;
}

/* The low bits pick the layer, and the rest a point in it. */
static inline double normal_from(Random *random, uint64_t bits)
{
    for (;; bits = random_bits(random)) {
        unsigned layer = bits % LAYERS;
        double x = (double)(int64_t)bits * 0x1p-63 * layer_edge[layer];
        if (fabs(x) < layer_edge[layer + 1])
            return x;
        x = settle_edge(random, layer, x);
        if (!isnan(x))
            return x;
    }
}

double random_normal(Random *random)
{
    return normal_from(random, random_bits(random));
}

/* A float needs only 24 bits for the point, so one draw serves two. */
void random_normals(Random *random, float *normals, size_t count)
{
    for (size_t i = 0; i < count; i += 2) {
        uint64_t bits = random_bits(random);
        normals[i] = (float)normal_from(random, (bits >> 40 << 40) | bits % LAYERS);
        if (i + 1 < count)
            normals[i + 1] = (float)normal_from(random, (bits >> 16 << 40) | (bits >> 8) % LAYERS);
    }
}

double random_gamma(Random *random, double shape)
{
    double boost = 1;
    if (shape < 1) {
        boost = pow(random_uniform(random), 1 / shape);
        shape += 1;
    }
    /* The loop below would never end. */
    if (!isfinite(shape))
        return shape;
    double centre = shape - 1.0 / 3;
    for (;;) {
        double x = random_normal(random);
        double root = 1 + x / sqrt(9 * centre);
        double cube = root * root * root;
        double uniform = random_uniform(random);
        if (cube > 0 && (uniform < 1 - 0.0331 * x * x * x * x ||
                         log(uniform) < 0.5 * x * x + centre * (1 - cube + log(cube))))
            return boost * centre * cube;
    }
}

uint32_t *random_permutation(Random *random, uint32_t count)
{
    uint32_t *order = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t other = random_below(random, i + 1);
        order[i] = i;
        order[i] = order[other];
        order[other] = i;
        check_cancel_at(i);
    }
    return order;
}

uint32_t *spread_sample(uint32_t all, uint32_t count, Random *random)
{
    uint32_t *sample = NEW(uint32_t, count);
    for (uint64_t i = 0; i < count; i++) {
        uint32_t first = (uint32_t)(i * all / count);
        sample[i] =
            first +
            (count < all ? random_below(random, (uint32_t)((i + 1) * all / count) - first) : 0);
        check_cancel_at(i);
    }
    return sample;
}
