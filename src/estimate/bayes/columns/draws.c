#include "estimate/bayes/columns/draws.h"

#include "data/limits.h"
#include "data/reading.h"
#include "estimate/bayes/columns/eigenfunctions.h"

enum { MEASURED_UNITS = 300 };
/* What lies between the inducing points is taken for a weakest eigenfunction, but the nearest
 * inducing point is not the only one that speaks for a row, and most shapes are smoother than the
 * prior. */
static const double GAP_SHARE = 0.5;

struct SurfaceDraws {
    const ColumnLearner *learner;
    uint32_t count, used; /* draws; and the most terms of any, whose idle rules come last */
    Term *terms;          /* by draw */
    float *coefficients;  /* likewise */
    double of_eigenfunctions[MOST_SURFACE_DRAWS][MOST_EQUATION_WIDTH]; /* the weakest's variances */
};

SurfaceDraws *surface_draws_new(const ColumnLearner *learner, uint32_t planned)
{
    if (!learner)
        return NULL;
    size_t terms = (size_t)planned * learner->term_count;
    return CLONE(SurfaceDraws,
                 (&(SurfaceDraws){
                     learner, 0, 0, NEW(Term, terms), NEW(float, terms * learner->stride), {{0}}}),
                 1);
}

void surface_draws_set(SurfaceDraws *kept, uint32_t draw)
{
    const ColumnLearner *learner = kept->learner;
    for (uint32_t k = 0; learner->features.eigenfunctions && k < learner->width; k++)
        kept->of_eigenfunctions[draw][k] =
            term_variance(learner, first_inducing_point(&learner->features.encoding), k);
    size_t first = (size_t)draw * learner->term_count;
    kept->count = GREATER(kept->count, draw + 1);
    uint32_t features = learner->features.encoding.feature_count, next = 0;
    size_t row = learner->stride * sizeof(float);
    for (uint32_t at = 0; at < learner->term_count; at++) {
        kept->terms[first + at] = (Term){0};
        memset(kept->coefficients + (first + at) * learner->stride, 0, row);
        if (at >= features && is_idle(learner->terms[at].conditions))
            continue;
        kept->terms[first + next] = learner->terms[at];
        memcpy(kept->coefficients + (first + next++) * learner->stride,
               learner->coefficients + (size_t)at * learner->stride, row);
    }
    kept->used = GREATER(kept->used, next);
    check_cancel();
}

/* A field's last feature takes away the mean of its others. */
static void centre_fields(const Encoding *encoding, const Term *terms, Matrix coefficients)
{
    for (const Field *field = encoding->fields; field < encoding->fields + encoding->field_count;
         field++)
        for (uint32_t at = field->first_feature; at <= missing_feature(field); at++)
            for (size_t k = 0; k < coefficients.columns; k++)
                matrix_row(coefficients, missing_feature(field) + 1)[k] -=
                    terms[at].mean * matrix_row(coefficients, at)[k];
}

/* The eigenfunctions' coefficients become the inducing points'. */
static void unmix_eigenfunctions(const Features *features, Matrix coefficients)
{
    Matrix of_eigenfunctions = matrix_rows(coefficients, first_inducing_point(&features->encoding),
                                           inducing_point_count(&features->encoding)),
           of_inducing_points = multiply(features->eigenfunctions->mixtures, of_eigenfunctions);
    matrix_copy(of_eigenfunctions, of_inducing_points, 1);
    release(of_inducing_points.values);
}

static const OutputSpread *uncertainties_of(const SurfaceDraws *kept, const Matrix *projections,
                                            const double *shares)
{
    OutputSpread *uncertainties = NEW(OutputSpread, projections->columns);
    for (size_t output = 0; output < projections->columns; output++) {
        double variance = 0;
        for (size_t draw = 0; draw < kept->count; draw++)
            for (size_t k = 0; k < kept->learner->width; k++)
                variance += kept->of_eigenfunctions[draw][k] *
                            pow(matrix_row(projections[draw], k)[output], 2);
        uncertainties[output] =
            (OutputSpread){(float)sqrt(shares[output]),
                           (float)fmin(sqrt(GAP_SHARE * variance / kept->count), 1e6)};
    }
    return uncertainties;
}

Surface surface_of_draws(const SurfaceDraws *kept, const Matrix *projections, const double *units,
                         const double *shares)
{
    const ColumnLearner *learner = kept->learner;
    const Encoding *encoding = &learner->features.encoding;
    size_t draws = kept->count, outputs = projections->columns,
           rules = kept->used - encoding->feature_count;
    Condition *conditions = NEW(Condition, rules * draws * RULE_DEPTH);
    float *means = NEW(float, rules *draws *(RULE_DEPTH + 1)),
          *coefficients = NEW(float, kept->used *draws *outputs);
    for (size_t draw = 0; draw < draws; draw++) {
        const Term *terms = kept->terms + draw * learner->term_count;
        Matrix projected = floats_multiply(
            (Floats){kept->coefficients + draw * learner->term_count * learner->stride, kept->used,
                     learner->width, learner->stride},
            projections[draw]);
        centre_fields(encoding, terms, projected);
        if (encoding->inducing_points)
            unmix_eigenfunctions(&learner->features, projected);
        for (size_t at = 0; at < kept->used * outputs; at++)
            coefficients[(at / outputs * draws + draw) * outputs + at % outputs] =
                (float)clamp(projected.values[at], -1e7, 1e7);
        release(projected.values);
        for (size_t rule = 0; rule < rules; rule++) {
            const Term *term = &terms[encoding->feature_count + rule];
            float *own_means = means + (rule * draws + draw) * (RULE_DEPTH + 1);
            memcpy(conditions + (rule * draws + draw) * RULE_DEPTH, term->conditions,
                   sizeof term->conditions);
            rule_means(&learner->features, term->conditions, own_means);
            own_means[RULE_DEPTH] = (float)clamp(term->mean, -1e6, 1e6);
        }
        check_cancel();
    }
    return (Surface){(uint32_t)draws,
                     (uint32_t)outputs,
                     (uint32_t)rules,
                     CLONE(double, units, outputs),
                     conditions,
                     means,
                     coefficients,
                     NULL,
                     uncertainties_of(kept, projections, shares)};
}

/* The partners' factors are orthogonal, so each factor's part of the fit adds its own square. */
void measure_fields(Encoding *encoding, const Features *features, const Surface *surfaces,
                    double *const *partner_squares, int count)
{
    Scope scope = scope_open();
    Random random = random_stream(0, STREAM_PROBES, 1);
    uint32_t units = LESSER(features->units, (uint32_t)MEASURED_UNITS),
             *sample = spread_sample(features->units, units, &random);
    size_t width = surfaces->outputs, all = encoding->field_count * width;
    Reading reading = reading_new(encoding, features->source);
    float *outputs = NEW(float, surfaces->draws *width), *by_field = NEW(float, count *all);
    double(*squares)[2] = allocate_zeroed(encoding->field_count, sizeof *squares);
    for (size_t i = 0; i < units; i++) {
        read_columns(&reading, source_row(features, sample[i]), false);
        memset(by_field, 0, count * all * sizeof(float));
        for (int at = 0; at < count; at++)
            surface_at(&surfaces[at], &reading, outputs, by_field + at * all);
        for (size_t field = 0; field < encoding->field_count; field++) {
            double level = 0;
            for (int at = 0; at < count; at++) {
                const float *parts = by_field + at * all + field * width;
                level += parts[0] * surfaces[at].units[0];
                for (size_t k = 1; k + 1 < width; k++)
                    squares[field][1] +=
                        pow(parts[k] * surfaces[at].units[k], 2) * partner_squares[at][k] / units;
            }
            squares[field][0] += level * level / units;
        }
        check_cancel();
    }
    for (size_t field = 0; field < encoding->field_count; field++) {
        encoding->fields[field].on_level = fmin(sqrt(squares[field][0]), MAX_EFFECT);
        encoding->fields[field].on_fit = fmin(sqrt(squares[field][1]), MAX_EFFECT);
    }
    scope_close(scope);
}
