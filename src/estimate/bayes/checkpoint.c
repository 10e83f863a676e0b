#include "estimate/bayes/checkpoint.h"

#include <float.h>

#include "data/limits.h"
#include "data/model_format.h"

enum { EXTRAS = 2 };
static const double LEAST_SPAN = 1e-300, LARGE = 1e9;

Checkpoint *checkpoint_of(const Sampler *sampler)
{
    const Likelihood *likelihood = &sampler->likelihood;
    const Noise *noise = &likelihood->noise;
    size_t width = sampler->sides->width;
    Checkpoint checkpoint = {.standard = likelihood->standard,
                             .width = (uint32_t)width,
                             .dispersion = noise->dispersion * likelihood->rewards.weights.mean,
                             .pair_variance = noise->pair_variance,
                             .quadratic_share = fabs(noise->variance.quadratic),
                             .heaviness = noise->heaviness};
    for (int at = 0; at < SIDES; at++) {
        const Side *side = &sampler->sides[at];
        float *rows = NEW(float, side->count *(width + EXTRAS));
        checkpoint.ids[at] = side->count;
        checkpoint.likeness[at] = noise->likeness[at];
        checkpoint.means[at] = CLONE(double, side->mean, width);
        checkpoint.variances[at] = CLONE(double, side->variance, width);
        checkpoint.rows[at] = rows;
        for (size_t i = 0; i < side->count; i++, rows += width + EXTRAS) {
            memcpy(rows, side_row(side, i), width * sizeof(float));
            rows[width] = noise->precision_factor[at][i];
            rows[width + 1] = noise->evenness[at][i];
            check_cancel_at(i);
        }
    }
    return CLONE(Checkpoint, &checkpoint, 1);
}

void checkpoint_resume(const Checkpoint *checkpoint, Sampler *sampler,
                       uint32_t *const origin[SIDES])
{
    Likelihood *likelihood = &sampler->likelihood;
    Noise *noise = &likelihood->noise;
    size_t width = checkpoint->width;
    if (width > sampler->sides->width)
        sampler_widen(sampler, checkpoint->width - 1);
    sampler->settling = 0;
    sampler->age = MATURE_AGE;
    if (!likelihood->noise_is_given)
        noise->dispersion = clamp(checkpoint->dispersion / likelihood->rewards.weights.mean,
                                  LEAST_NOISE * LEAST_NOISE, 1 / LEAST_NOISE);
    noise->pair_variance = checkpoint->pair_variance;
    noise->heaviness = checkpoint->heaviness;
    if (likelihood->family->learns_variance)
        noise->variance = (Polynomial){0, 1 - clamp(checkpoint->quadratic_share, 1e-4, 1 - 1e-4),
                                       clamp(checkpoint->quadratic_share, 1e-4, 1 - 1e-4)};
    for (int at = 0; at < SIDES; at++) {
        Side *side = &sampler->sides[at];
        noise->likeness[at] = clamp(checkpoint->likeness[at], 1, LARGE);
        for (size_t k = 0; k < width; k++) {
            side->mean[k] = checkpoint->means[at][k];
            side->variance[k] = clamp(checkpoint->variances[at][k], 1 / LARGE, LARGEST_DRAWN);
        }
        for (size_t i = 0; i < side->count; i++) {
            const float *row = origin[at][i] == NO_ID
                                   ? NULL
                                   : checkpoint->rows[at] + origin[at][i] * (width + EXTRAS);
            for (size_t k = 0; k < width; k++)
                side_row(side, i)[k] = row ? (float)clamp(row[k], -LARGEST_DRAWN, LARGEST_DRAWN)
                                           : (float)side->mean[k];
            noise->precision_factor[at][i] =
                row ? (float)clamp(row[width], 1 / LARGEST_DRAWN, LARGEST_DRAWN) : 1;
            noise->evenness[at][i] = row ? (float)clamp(row[width + 1], 0, 1) : 0;
            check_cancel_at(i);
        }
    }
}

bool checkpoint_admits(const Checkpoint *checkpoint, const Pairs *rewards, double share)
{
    if (checkpoint->fresh_weight + pairs_total_weight(rewards) > share * checkpoint->burnt_weight)
        return false;
    for (Cell cell = {0}; next_cell(&rewards->pattern, &cell);)
        if (!family_admits(checkpoint->standard.scaled_family, pairs_summary(rewards, cell.number)))
            return false;
    return true;
}

double checkpoint_unit(const Checkpoint *checkpoint)
{
    return checkpoint->standard.size;
}

void checkpoint_write(Writer *writer, const Checkpoint *checkpoint)
{
    const Standardisation *standard = &checkpoint->standard;
    write_word(writer, standard->scaled_family.family);
    write_word(writer, checkpoint->width - 1);
    const double numbers[] = {standard->scaled_family.scale.origin,
                              standard->scaled_family.scale.unit,
                              standard->low,
                              standard->span,
                              standard->offset,
                              standard->centre,
                              standard->size,
                              checkpoint->burnt_weight,
                              checkpoint->fresh_weight,
                              checkpoint->dispersion,
                              checkpoint->pair_variance,
                              checkpoint->quadratic_share,
                              checkpoint->heaviness};
    write_array(writer, numbers, LENGTH_OF(numbers), sizeof(double));
    for (int side = 0; side < SIDES; side++) {
        write_double(writer, checkpoint->likeness[side]);
        write_array(writer, checkpoint->means[side], checkpoint->width, sizeof(double));
        write_array(writer, checkpoint->variances[side], checkpoint->width, sizeof(double));
        write_array(writer, checkpoint->rows[side],
                    (size_t)checkpoint->ids[side] * (checkpoint->width + EXTRAS), sizeof(float));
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

static Standardisation read_standard(Reader *reader, FamilyId family)
{
    Standardisation standard = {
        .scaled_family = {family, scale_read(reader, FAMILIES[family]->link)}};
    standard.low = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "centre");
    standard.span = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "scale");
    standard.offset = read_double(reader, LOG_LOWEST, -LOG_LOWEST, "centre");
    standard.centre = read_double(reader, -MAX_EFFECT, MAX_EFFECT, "centre");
    standard.size = read_double(reader, LEAST_SPAN, MAX_EFFECT, "scale");
    if (!(standard.span / standard.scaled_family.scale.unit >= LEAST_SPAN))
        reader_reject(reader, "scale");
    return standard;
}

const Checkpoint *checkpoint_read(Reader *reader, const Ids ids[SIDES])
{
    if (reader->version < 3) {
        skip_older_chain(reader, ids);
        return NULL;
    }
    Checkpoint *checkpoint = NEW(Checkpoint, 1);
    FamilyId family = (FamilyId)read_word(reader, FAMILY_COUNT - 1, "family");
    checkpoint->width = (uint32_t)read_word(reader, MOST_SAMPLED_RANK, "rank") + 1;
    checkpoint->standard = read_standard(reader, family);
    checkpoint->burnt_weight = read_double(reader, 0, DBL_MAX, "weight");
    checkpoint->fresh_weight = read_double(reader, 0, DBL_MAX / 2, "weight");
    checkpoint->dispersion = read_double(reader, 0, MAX_EFFECT, "noise");
    checkpoint->pair_variance = read_double(reader, 0, LARGE, "noise");
    checkpoint->quadratic_share = read_double(reader, 0, 1, "shape");
    checkpoint->heaviness = read_double(reader, 0, 0.5, "tails");
    for (int side = 0; side < SIDES; side++) {
        checkpoint->ids[side] = ids[side].count;
        checkpoint->likeness[side] = read_double(reader, 0, DBL_MAX, "likeness");
        checkpoint->means[side] = read_doubles(reader, checkpoint->width, LARGE, "sample");
        checkpoint->variances[side] = read_doubles(reader, checkpoint->width, DBL_MAX, "sample");
        checkpoint->rows[side] = read_floats(
            reader, (size_t)ids[side].count * (checkpoint->width + EXTRAS), FLT_MAX, "sample");
    }
    return checkpoint;
}
