#include "estimate/bayes/summary/kept_terms.h"

#include "data/limits.h"
#include "estimate/family/marginal.h"
#include "estimate/own_scores.h"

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
    terms->encoding = (Encoding){.names = contexts->names,
                                 .schema = contexts->schema,
                                 .fields = NEW(Field, 0),
                                 .columns = NEW(Coding, 0)};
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
        if (posterior->sampler->likelihood.noise.bands)
            keep_noise_factors(posterior->sampler->likelihood.noise.bands, &terms->encoding);
        measure_fields(&terms->encoding, features, terms->surfaces + first, terms->squares + first,
                       SIDES - first);
    }
    return terms;
}

static const Calendar *calendar_of(const Posterior *posterior, double scale)
{
    const Timeline *timeline = posterior->sampler->timeline;
    Calendar calendar = posterior->calendar;
    double size = posterior->sampler->likelihood.standard.size, span = timeline_span(timeline);
    calendar.day_start = timeline->day_start;
    for (int k = 0; k < WEEKDAYS; k++)
        calendar.variances[k] =
            size * size * fmax(calendar.variances[k] - pow(calendar.cycles[k], 2), 0);
    for (int k = 0; k < CYCLES; k++)
        calendar.cycles[k] *= size * scale;
    calendar.usual *= size * scale;
    calendar.trend_rate =
        span > 0 ? fmin(size * size * calendar.trend_rate / span, MAX_EFFECT * MAX_EFFECT) : 0;
    calendar.luck_variance *= size * size;
    return CLONE(Calendar, &calendar, 1);
}

/* The half-life is that of the side whose drift moves the scores most. */
Past past_of(const Posterior *posterior, Clock clock, double scale)
{
    const Sampler *sampler = posterior->sampler;
    double span = timeline_span(sampler->timeline), fastest = 0,
           size = sampler->likelihood.standard.size * scale;
    size_t days = sampler->level ? sampler->level->days.count : 0, step = days / MOST_TIME_BINS + 1,
           count = (days + step - 1) / step;
    double *times = NEW(double, count), *levels = NEW(double, count);
    for (size_t at = 0; at < count; at++) {
        times[at] = sampler->timeline->earliest + span * sampler->level->days.times[at * step];
        levels[at] = size * posterior->levels[at * step];
    }
    Past past = {clock,  sampler->timeline->latest,    NOT_SET, 0, (uint32_t)count, times,
                 levels, calendar_of(posterior, scale)};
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

/* The variance, in standard units, by which a drift too slow for that has moved the average row. */
static double unreported_drift(const Posterior *posterior)
{
    double variance = 0;
    for (int side = 0; side < SIDES; side++) {
        double rate = exp(posterior->sides[side].log_rate);
        variance += rate > SLOWEST_DRIFT ? 0 : rate * posterior->sides[side].drifting_variance;
    }
    return variance;
}

const Pairs *own_scores_of_log(const Model *model, const Pairs *history, const Posterior *posterior)
{
    const Sampler *sampler = posterior->sampler;
    const Groups *pairs = sampler->pairs;
    Link link = model->scale.link;
    double size = sampler->likelihood.standard.size,
           common = sampler->level
                        ? size * size * (sampler->level->uncertainty + unreported_drift(posterior))
                        : 0;
    PairsAssembly assembly = pairs_begin(model->ids, pairs->count);
    uint32_t row = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        double rows = 0, stale = 0;
        for (; row < sampler->likelihood.rewards.count && pairs->group_of[row] == cell.number;
             row++, rows++) {
            stale += model->past.half_life > 0
                         ? staleness_at(&model->past, numbers_at(&history->log->times, row))
                         : 0;
            check_cancel_at(row);
        }
        double score = model_formula(model, cell.row, cell.column),
               formula = link_mean(link, score),
               noise = pow(size * link_slope(link, formula), 2) / pairs->precisions[cell.number];
        PairEvidence pair = {link_mean(link, score + size * model->marginal.scale *
                                                         posterior->pair_residuals[cell.number]),
                             rows, reward_variance(model, formula) / noise, noise * (rows - 1),
                             stale / rows + common};
        OwnScore own;
        if (pair.weight > 0 && own_score_of(model, cell.row, cell.column, pair, &own))
            pairs_append(&assembly, cell.row, cell.column,
                         (Summary){clamp(own.score, -MAX_EFFECT, MAX_EFFECT), 1, own.std_error, 1});
    }
    return pairs_finish(&assembly);
}
