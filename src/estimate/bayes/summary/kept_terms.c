#include "estimate/bayes/summary/kept_terms.h"

#include "data/limits.h"
#include "estimate/family/marginal.h"

/* A rate, over the whole log, that counts as none. */
static const double SLOWEST_DRIFT = 0.1;

/* Unlike the rows that were kept, a surface's effects have yet to take the partners' average
 * factors. */
static Matrix *surface_projections(const Alignment *alignment, const Matrix *aligned, int side)
{
    const Posterior *posterior = alignment->posterior;
    Matrix *projections = NEW(Matrix, posterior->whole_draws);
    for (size_t draw = 0; draw < posterior->whole_draws; draw++) {
        projections[draw] = matrix_new(posterior->rank + 1, alignment->rank + 2);
        matrix_copy(projections[draw], aligned[draw], 1);
        for (size_t k = 1; k <= posterior->rank; k++)
            matrix_row(projections[draw], k)[0] = posterior->sides[!side].averages[draw][k];
    }
    return projections;
}

const Description *describe_side(const Model *model, const Alignment *alignment, int side,
                                 const double *units)
{
    const Posterior *posterior = alignment->posterior;
    const Features *features = &posterior->sampler->learners.attributes[side]->features;
    const Matrix *projections = surface_projections(alignment, alignment->projections[side], side);
    size_t width = alignment->rank + 1;
    /* The ids were centred, so a newcomer starts from 0. */
    Description description = {features->encoding,
                               surface_of_draws(posterior->sides[side].attributes, projections,
                                                units, alignment->shares[side]),
                               NEW_ZEROED(double, width), matrix_new(width, width), NULL};
    for (size_t draw = 0; draw < posterior->whole_draws; draw++)
        for (size_t at = 0; at <= posterior->rank; at++) {
            const double *along = matrix_row(projections[draw], at);
            double variance = posterior->sides[side].variances[draw][at] / posterior->whole_draws;
            for (size_t cell = 0; cell < width * width; cell++)
                description.covariance.values[cell] += variance *
                                                       (along[cell / width] * units[cell / width]) *
                                                       (along[cell % width] * units[cell % width]);
        }
    description.encoding.fields =
        CLONE(Field, features->encoding.fields, features->encoding.field_count);
    measure_fields(&description.encoding, features, &description.surface,
                   (double *[]){marginaliser_of(model, side).squares}, 1);
    return CLONE(Description, &description, 1);
}

const ContextTerms *describe_contexts(const Model *model, const Alignment *alignment,
                                      const Columns *contexts, const double *units)
{
    const Posterior *posterior = alignment->posterior;
    const Learners *learners = &posterior->sampler->learners;
    ContextTerms *terms = NEW_ZEROED(ContextTerms, 1);
    terms->encoding.names = contexts->names;
    for (int side = 0; side < SIDES; side++) {
        terms->describe[side] = learners->from_contexts[side];
        terms->squares[side] = marginaliser_of(model, side).squares;
        if (learners->contexts[side])
            terms->surfaces[side] =
                surface_of_draws(posterior->sides[side].contexts,
                                 surface_projections(alignment, alignment->of_contexts[side], side),
                                 units, alignment->shares[side]);
    }
    if (learners->contexts[JOBS]) {
        const Features *features = &learners->contexts[JOBS]->features;
        int first = learners->contexts[WORKERS] ? WORKERS : JOBS;
        terms->encoding = features->encoding;
        terms->encoding.fields =
            CLONE(Field, features->encoding.fields, features->encoding.field_count);
        measure_fields(&terms->encoding, features, terms->surfaces + first, terms->squares + first,
                       SIDES - first);
    }
    return terms;
}

/* The half-life is that of the side whose drift moves the scores most. */
Past past_of(const Posterior *posterior, Clock clock, double size)
{
    const Sampler *sampler = posterior->sampler;
    double span = timeline_span(sampler->timeline), fastest = 0;
    uint32_t count = sampler->level ? sampler->level->count : 0;
    double *times = NEW(double, count), *levels = NEW(double, count);
    for (uint32_t at = 0; at < count; at++) {
        times[at] = sampler->timeline->earliest + span * sampler->level->times[at];
        levels[at] = size * posterior->levels[at];
    }
    Past past = {clock, sampler->timeline->latest, NOT_SET, 0, count, times, levels};
    for (int side = 0; side < SIDES; side++) {
        double variance = size * size * posterior->sides[side].drifting_variance,
               rate = exp(posterior->sides[side].log_rate);
        if (rate * variance > fastest && rate > SLOWEST_DRIFT) {
            fastest = rate * variance;
            past.half_life = span * M_LN2 / rate;
            past.drifting_variance = fmin(variance, MAX_EFFECT * MAX_EFFECT);
        }
    }
    return past;
}

double unreported_drift(const Posterior *posterior)
{
    double variance = 0;
    for (int side = 0; side < SIDES; side++) {
        double rate = exp(posterior->sides[side].log_rate);
        variance += rate > SLOWEST_DRIFT ? 0 : rate * posterior->sides[side].drifting_variance;
    }
    return variance;
}
