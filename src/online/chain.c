#include "online/chain.h"

#include <float.h>

#include "data/limits.h"
#include "data/model_format.h"

enum { EXTRAS = 2 };
static const double LEAST_SPAN = 1e-300, LARGE = 1e9;

Chain *chain_of(const Sampler *sampler)
{
    const Likelihood *likelihood = &sampler->likelihood;
    const Noise *noise = &likelihood->noise;
    size_t width = sampler->sides->width;
    Chain chain = {.standard = likelihood->standard,
                   .width = (uint32_t)width,
                   .dispersion = noise->dispersion * likelihood->rewards.weights.mean,
                   .pair_variance = noise->pair_variance,
                   .quadratic_share = fabs(noise->variance.quadratic),
                   .heaviness = noise->heaviness};
    for (int at = 0; at < SIDES; at++) {
        const Side *side = &sampler->sides[at];
        float *rows = NEW(float, side->count *(width + EXTRAS));
        chain.ids[at] = side->count;
        chain.likeness[at] = noise->likeness[at];
        chain.means[at] = CLONE(double, side->mean, width);
        chain.variances[at] = CLONE(double, side->variance, width);
        chain.rows[at] = rows;
        for (size_t i = 0; i < side->count; i++, rows += width + EXTRAS) {
            memcpy(rows, side_row(side, i), width * sizeof(float));
            rows[width] = noise->steadiness[at][i];
            rows[width + 1] = noise->evenness[at][i];
            check_cancel_at(i);
        }
    }
    return CLONE(Chain, &chain, 1);
}

void chain_resume(const Chain *chain, Sampler *sampler, uint32_t *const origin[SIDES])
{
    Likelihood *likelihood = &sampler->likelihood;
    Noise *noise = &likelihood->noise;
    size_t width = chain->width;
    if (width > sampler->sides->width)
        sampler_widen(sampler, chain->width - 1);
    sampler->settling = 0;
    sampler->age = MATURE_AGE;
    if (!likelihood->noise_is_given)
        noise->dispersion = clamp(chain->dispersion / likelihood->rewards.weights.mean,
                                  LEAST_NOISE * LEAST_NOISE, 1 / LEAST_NOISE);
    noise->pair_variance = chain->pair_variance;
    noise->heaviness = chain->heaviness;
    if (likelihood->family->learns_variance)
        noise->variance = (Polynomial){0, 1 - clamp(chain->quadratic_share, 1e-4, 1 - 1e-4),
                                       clamp(chain->quadratic_share, 1e-4, 1 - 1e-4)};
    for (int at = 0; at < SIDES; at++) {
        Side *side = &sampler->sides[at];
        noise->likeness[at] = clamp(chain->likeness[at], 1, LARGE);
        for (size_t k = 0; k < width; k++) {
            side->mean[k] = chain->means[at][k];
            side->variance[k] = clamp(chain->variances[at][k], 1 / LARGE, LARGEST_DRAWN);
        }
        for (size_t i = 0; i < side->count; i++) {
            const float *row =
                origin[at][i] == NO_ID ? NULL : chain->rows[at] + origin[at][i] * (width + EXTRAS);
            for (size_t k = 0; k < width; k++)
                side_row(side, i)[k] = row ? (float)clamp(row[k], -LARGEST_DRAWN, LARGEST_DRAWN)
                                           : (float)side->mean[k];
            noise->steadiness[at][i] =
                row ? (float)clamp(row[width], 1 / LARGEST_DRAWN, LARGEST_DRAWN) : 1;
            noise->evenness[at][i] = row ? (float)clamp(row[width + 1], 0, 1) : 0;
            check_cancel_at(i);
        }
    }
}

void chain_write(Writer *writer, const Chain *chain)
{
    const Standard *standard = &chain->standard;
    write_word(writer, standard->placement.family);
    write_word(writer, chain->width - 1);
    const double numbers[] = {standard->placement.scale.origin,
                              standard->placement.scale.unit,
                              standard->low,
                              standard->span,
                              standard->offset,
                              standard->centre,
                              standard->size,
                              chain->burnt_weight,
                              chain->fresh_weight,
                              chain->dispersion,
                              chain->pair_variance,
                              chain->quadratic_share,
                              chain->heaviness};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    for (int side = 0; side < SIDES; side++) {
        write_double(writer, chain->likeness[side]);
        write_array(writer, chain->means[side], chain->width, sizeof(double));
        write_array(writer, chain->variances[side], chain->width, sizeof(double));
        write_array(writer, chain->rows[side], (size_t)chain->ids[side] * (chain->width + EXTRAS),
                    sizeof(float));
    }
}

static void skip_older_chain(Reader *reader, const Ids ids[SIDES])
{
    read_array(reader, 4, sizeof(double));
    size_t rank = read_word(reader, MOST_SAMPLED_RANK, "rank");
    read_array(reader, 2, sizeof(double));
    for (int side = 0; side < SIDES; side++) {
        read_array(reader, 2, sizeof(double));
        read_array(reader, ids[side].count * (rank + 2), sizeof(float));
    }
    read_array(reader, reader->version > 1 ? 4 : 0, sizeof(double));
}

static Standard read_standard(Reader *reader, FamilyId family)
{
    Standard standard = {.placement = {family, scale_read(reader, FAMILIES[family]->link)}};
    standard.low = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "centre");
    standard.span = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "scale");
    standard.offset = read_double(reader, LOG_LOWEST, -LOG_LOWEST, "centre");
    standard.centre = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "centre");
    standard.size = read_double(reader, LEAST_SPAN, MAX_EFFECT, "scale");
    if (!(standard.span / standard.placement.scale.unit >= LEAST_SPAN))
        reader_reject(reader, "scale");
    return standard;
}

const Chain *chain_read(Reader *reader, const Ids ids[SIDES])
{
    if (reader->version < 3) {
        skip_older_chain(reader, ids);
        return NULL;
    }
    Chain *chain = NEW(Chain, 1);
    FamilyId family = (FamilyId)read_word(reader, FAMILY_COUNT - 1, "family");
    chain->width = (uint32_t)read_word(reader, MOST_SAMPLED_RANK, "rank") + 1;
    chain->standard = read_standard(reader, family);
    chain->burnt_weight = read_double(reader, 0, DBL_MAX, "weight");
    chain->fresh_weight = read_double(reader, 0, DBL_MAX / 2, "weight");
    chain->dispersion = read_double(reader, 0, MAX_EFFECT, "noise");
    chain->pair_variance = read_double(reader, 0, LARGE, "noise");
    chain->quadratic_share = read_double(reader, 0, 1, "shape");
    chain->heaviness = read_double(reader, 0, 0.5, "tails");
    for (int side = 0; side < SIDES; side++) {
        chain->ids[side] = ids[side].count;
        chain->likeness[side] = read_double(reader, 0, DBL_MAX, "likeness");
        chain->means[side] = read_doubles(reader, chain->width, LARGE, "sample");
        chain->variances[side] = read_doubles(reader, chain->width, DBL_MAX, "sample");
        chain->rows[side] = read_floats(reader, (size_t)ids[side].count * (chain->width + EXTRAS),
                                        FLT_MAX, "sample");
    }
    return chain;
}
