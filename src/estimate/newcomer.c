/* The fit's own likelihood, by Fisher scoring, with the partners' uncertainty as added noise. */
#include "estimate/newcomer.h"

#include "base/normal_system.h"
#include "data/limits.h"
#include "estimate/family/family.h"

enum { MOST_STEPS = 40 };
static const double JITTER = 1e-3, LEAST_SHARE_OF_NOISE = 1e-10, SETTLED = 1e-4, LONGEST_STEP = 1.5;

/* A surface's units allow for the marginal, and a model's variances do not. */
static double conditional(const Model *model, double variance)
{
    return fmin(variance / model->marginal.scale / model->marginal.scale,
                MAX_EFFECT * MAX_EFFECT / 4);
}

void add_shift(const Model *model, int side, const Shift *shift, double *row, double *variances)
{
    size_t width = learned_rank(model) + 1;
    for (size_t k = 0; k < width; k++) {
        row[k] += shift->mean[k];
        variances[k] += fmin(conditional(model, shift->variance[k]),
                             k > 0 ? MAX_FACTOR * MAX_FACTOR / 4 : INFINITY);
    }
    if (model->quirks > 0)
        row[idle_column(model, side)] +=
            clamp(shift->mean[width] / idle_unit(model), -MAX_FACTOR, MAX_FACTOR);
}

double idle_variance(const Model *model, const Shift *shift)
{
    return conditional(model, shift->variance[learned_rank(model) + 1]);
}

double missing_variance(const Model *model, double of_shift, double whole)
{
    return fmin(conditional(model, of_shift), whole);
}

double describe_id(const Model *model, int side, Reading *reading, double *row, double *variances,
                   Shift *shift)
{
    const Description *description = model->description[side];
    float outputs[MOST_SURFACE_DRAWS * MOST_OUTPUTS];
    double added[MOST_OUTPUTS];
    for (size_t k = 0; k <= learned_rank(model); k++) {
        row[k] = description->centre[k];
        variances[k] = conditional(model, fmax(matrix_row(description->covariance, k)[k], 0));
    }
    read_surface(&description->surface, reading, outputs, added);
    shift_of(&description->surface, outputs, added, shift);
    add_field_variances(&description->surface, reading, shift);
    add_shift(model, side, shift, row, variances);
    return model->stray_variance / 2 + fmax(idle_variance(model, shift) - model->stray_variance, 0);
}

Newcomers newcomers_of(const Model *model, const Model *base, int side, Matrix covariance)
{
    size_t width = covariance.rows;
    Newcomers newcomers = {model,
                           marginaliser_of(base, side),
                           matrix_identity(width),
                           NEW_ZEROED(double, system_length(width)),
                           NEW(double, system_length(width)),
                           NEW(double, width),
                           NEW(double, width),
                           NEW(double, width),
                           NEW(double, width)};
    for (size_t k = 0; k < width; k++)
        for (size_t l = 0; l < k; l++) {
            double sizes[] = {sqrt(fmax(matrix_row(covariance, k)[k], 0)),
                              sqrt(fmax(matrix_row(covariance, l)[l], 0))};
            if (sizes[0] > 0 && sizes[1] > 0)
                matrix_row(newcomers.correlation, k)[l] =
                    (1 - JITTER) * clamp(matrix_row(covariance, k)[l] / sizes[0] / sizes[1], -1, 1);
        }
    Matrix precision = matrix_identity(width);
    if (!solve_positive(newcomers.correlation, precision))
        precision = matrix_identity(width);
    for (size_t k = 0; k < width; k++)
        memcpy(newcomers.prior + packed_index(k, 0), matrix_row(precision, k),
               (k + 1) * sizeof(double));
    return newcomers;
}

static void add_meeting(Newcomers *newcomers, const double *row, Meeting meeting)
{
    const Model *model = newcomers->model;
    const Family *family = FAMILIES[model->family];
    size_t width = newcomers->correlation.rows;
    const double *theirs = meeting.theirs, *uncertainties = meeting.uncertainties;
    double score = model->mean + row[0] + theirs[0],
           uncertainty = uncertainties[0] + meeting.staleness, reach = 0, *along = newcomers->along;
    for (size_t k = 0; k < width; k++) {
        along[k] = meeting.stretch * newcomers->sd[k] * (k > 0 ? theirs[k] : 1);
        reach += along[k] * along[k];
        score += k > 0 ? row[k] * theirs[k] : 0;
        uncertainty +=
            k > 0 ? uncertainties[k] * (row[k] * row[k] + newcomers->sd[k] * newcomers->sd[k]) : 0;
    }
    double mean = link_mean(family->link, meeting.stretch * score + meeting.level),
           slope = polynomial_at(family->slope, mean);
    /* On the inner scale. */
    double noise =
        fmin(reward_variance(model, mean) / slope / slope * (model->unit_weight / meeting.weight),
             1e280);
    double sd =
        sqrt(fmax(noise * meeting.variance_factor + model->pair_sd * model->pair_sd + uncertainty,
                  LEAST_SHARE_OF_NOISE * reach));
    if (!(sd > 0))
        return;
    for (size_t k = 0; k < width; k++)
        along[k] /= sd;
    double residual =
        bounded_residual(family, scale_mean(model->scale, meeting.mean), mean) / slope;
    system_add(newcomers->system, width, along, clamp(residual / sd, -1e100, 1e100), 1);
}

/* Returns the size of the step that was called for. */
static double take_step(Newcomers *newcomers, const Meeting *meetings, size_t count,
                        const double *row, double *variances, int round)
{
    size_t width = newcomers->correlation.rows;
    double *system = newcomers->system, *step = newcomers->along, length = 0;
    memcpy(system, newcomers->prior, system_length(width) * sizeof(double));
    for (size_t k = 0; k < width; k++)
        for (size_t l = 0; l < width; l++)
            system[packed_index(width, k)] -= system[packed_index(k, l)] * newcomers->steps[l];
    for (size_t i = 0; i < count; i++) {
        add_meeting(newcomers, row, meetings[i]);
        check_cancel_at(i);
    }
    system_factorise(system, width, 1e-14);
    system_variances(system, width, variances, step);
    system_solve(system, width, NULL, step);
    for (size_t k = 0; k < width; k++)
        length = fmax(length, fabs(step[k]));
    /* Scoring can overshoot, and then circle; the leash shortens until it stops. */
    double leash = newcomers->model->scale.link == LINK_IDENTITY
                       ? 1
                       : fmin(LONGEST_STEP / (1 + round / 4.0) / length, 1) / (1 + round / 8.0);
    for (size_t k = 0; k < width; k++) {
        newcomers->steps[k] += leash * step[k];
        variances[k] *= newcomers->sd[k] * newcomers->sd[k];
    }
    return length;
}

void place_newcomer(Newcomers *newcomers, const Meeting *meetings, size_t count, double *row,
                    double *variances, double missing)
{
    size_t width = newcomers->correlation.rows;
    bool linked = newcomers->model->scale.link != LINK_IDENTITY, settled = count == 0;
    double missing_share = missing > 0 ? missing / variances[0] : 0;
    for (size_t k = 0; k < width; k++) {
        newcomers->sd[k] = sqrt(variances[k]);
        newcomers->start[k] = row[k];
        newcomers->steps[k] = 0;
    }
    for (int round = 0;; round++) {
        for (size_t k = 0; k < width; k++)
            row[k] = newcomers->start[k] + newcomers->steps[k] * newcomers->sd[k];
        if (linked)
            marginalise_row(&newcomers->marginaliser, row, variances, missing_share * variances[0]);
        if (settled || round == MOST_STEPS)
            break;
        settled = take_step(newcomers, meetings, count, row, variances, round) < SETTLED || !linked;
    }
}
