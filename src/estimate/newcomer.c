#include "estimate/newcomer.h"

enum { MOST_NEWTON_STEPS = 40, SAMPLED_PARTNERS = 64 };
static const double JITTER = 1e-3, LEAST_NOISE = 1e-10, SETTLED = 1e-4, LONGEST_STEP = 1.5,
                    MOST_VARIANCE = 8;

Newcomers newcomers_of(const Model *model, int side, Matrix covariance)
{
    size_t width = model->rank + 1;
    Newcomers newcomers = {model,
                           side,
                           NEW(double, width),
                           NEW(double, width),
                           NEW(double, width),
                           matrix_identity(width),
                           matrix_new(width, width),
                           matrix_new(width + 1, width)};
    for (size_t k = 0; k < width; k++)
        newcomers.sd[k] = sqrt(fmax(matrix_row(covariance, k)[k], 0));
    Matrix correlation = matrix_identity(width);
    for (size_t k = 0; k < width; k++)
        for (size_t l = 0; l < k; l++)
            if (newcomers.sd[k] > 0 && newcomers.sd[l] > 0)
                matrix_row(correlation, k)[l] =
                    (1 - JITTER) *
                    clamp(matrix_row(covariance, k)[l] / newcomers.sd[k] / newcomers.sd[l], -1, 1);
    if (!solve_positive(correlation, newcomers.prior_precision))
        newcomers.prior_precision = matrix_identity(width);
    return newcomers;
}

double inner_noise(const Model *model, double mean, double weight)
{
    if (model->link == LINK_LOGIT)
        return 1 / (weight * link_slope(LINK_LOGIT, mean));
    if (model->link == LINK_LOG)
        return fmin((fmin(model->shape.linear / mean, 1e100) + model->shape.quadratic) / weight,
                    1e100);
    return model->noise_sd * model->noise_sd / weight;
}

/* The row's score with a partner. Sets `along` to what a standard deviation of each number adds. */
static double score_with(Newcomers *newcomers, const double *row, uint32_t partner,
                         double effect_sd)
{
    const Model *model = newcomers->model;
    const double *theirs = model_row(model, !newcomers->side, partner);
    double score = model->mean + row[0] + theirs[0];
    newcomers->along[0] = effect_sd;
    for (uint32_t k = 1; k <= model->rank; k++) {
        score += row[k] * theirs[k];
        newcomers->along[k] = newcomers->sd[k] * theirs[k];
    }
    return score;
}

/* Adds `along` times the step = residual, with this standard deviation. */
static void add_equation(Newcomers *newcomers, double residual, double sd)
{
    size_t width = newcomers->system.rows;
    double *along = newcomers->along, *pull = newcomers->rights.values, per_sd = 1 / sd;
    for (size_t k = 0; k < width; k++) {
        along[k] *= per_sd;
        pull[k] += along[k] * (residual * per_sd);
        for (size_t l = 0; l <= k; l++)
            matrix_row(newcomers->system, k)[l] += along[k] * along[l];
    }
}

static void add_meeting(Newcomers *newcomers, const double *row, Meeting meeting, double effect_sd)
{
    const Model *model = newcomers->model;
    const double *doubts =
        model->variances[!newcomers->side] + model_offset(model, !newcomers->side, meeting.partner);
    double mean = link_mean(model->link, score_with(newcomers, row, meeting.partner, effect_sd));
    double variance = (inner_noise(model, mean, meeting.weight) + model->pair_sd * model->pair_sd) *
                          numbers_at(&model->shape.scatter[!newcomers->side], meeting.partner) +
                      doubts[0],
           reach = effect_sd * effect_sd;
    for (uint32_t k = 1; k <= model->rank; k++) {
        variance += doubts[k] * (row[k] * row[k] + newcomers->sd[k] * newcomers->sd[k]);
        reach += newcomers->along[k] * newcomers->along[k];
    }
    double residual = (meeting.mean - mean) / link_slope(model->link, mean),
           sd = sqrt(fmax(variance, LEAST_NOISE * reach));
    if (sd > 0)
        add_equation(newcomers, clamp(residual, -1e100 * sd, 1e100 * sd), sd);
}

/* The system's first right side is its pull; the others leave its inverse. */
static void restart_system(Newcomers *newcomers, Matrix precision)
{
    matrix_copy(newcomers->system, precision, 1);
    memset(newcomers->rights.values, 0,
           newcomers->rights.rows * newcomers->rights.columns * sizeof(double));
    for (size_t k = 0; k < precision.rows; k++)
        matrix_row(newcomers->rights, k + 1)[k] = 1;
}

void place_newcomer(Newcomers *newcomers, const Meeting *meetings, size_t count, double doubt,
                    double *row, double *variances)
{
    size_t width = newcomers->system.rows;
    double effect_sd = sqrt(newcomers->sd[0] * newcomers->sd[0] + doubt), *steps = newcomers->steps;
    bool linked = newcomers->model->link != LINK_IDENTITY;
    for (size_t k = 0; k < width; k++) {
        variances[k] = pow(k == 0 ? effect_sd : newcomers->sd[k], 2);
        steps[k] = 0;
    }
    for (int round = 0; count > 0 && round < (linked ? MOST_NEWTON_STEPS : 1); round++) {
        restart_system(newcomers, newcomers->prior_precision);
        for (size_t i = 0; i < count; i++) {
            add_meeting(newcomers, row, meetings[i], effect_sd);
            check_cancel_at(i);
        }
        double *step = newcomers->rights.values, length = 0;
        for (size_t k = 0; k < width; k++)
            for (size_t l = 0; l < width; l++)
                step[k] -= matrix_row(newcomers->prior_precision, k)[l] * steps[l];
        if (!solve_positive(newcomers->system, newcomers->rights))
            return;
        for (size_t k = 0; k < width; k++)
            length = fmax(length, fabs(step[k]));
        /* Scoring can overshoot, and then circle; the leash shortens until it stops. */
        double leash =
            linked ? fmin(LONGEST_STEP / (1 + round / 4.0) / length, 1) / (1 + round / 8.0) : 1;
        for (size_t k = 0; k < width; k++) {
            double sd = k == 0 ? effect_sd : newcomers->sd[k];
            steps[k] += leash * step[k];
            row[k] += leash * step[k] * sd;
            variances[k] = sd * sd * matrix_row(newcomers->rights, k + 1)[k];
        }
        if (length < SETTLED)
            return;
    }
}

void allow_for_link(Newcomers *newcomers, double *row, const double *variances, double share)
{
    const Model *model = newcomers->model;
    uint32_t partners = model->ids[!newcomers->side].count,
             samples = LESSER(partners, (uint32_t)SAMPLED_PARTNERS);
    size_t width = newcomers->system.rows;
    restart_system(newcomers, newcomers->prior_precision);
    for (uint64_t sample = 0; sample < samples; sample++) {
        uint32_t partner = (uint32_t)(sample * partners / samples);
        const double *theirs = model_row(model, !newcomers->side, partner);
        double score = score_with(newcomers, row, partner, 1), variance = variances[0];
        for (size_t k = 1; k < width; k++)
            variance += variances[k] * theirs[k] * theirs[k];
        double expected = link_expected_score(
            model->link, score, fmin(variance, model->link == LINK_LOG ? MOST_VARIANCE : 1e100));
        add_equation(newcomers, clamp(share * (expected - score), -100, 100), 0.3);
    }
    Matrix step = matrix_rows(newcomers->rights, 0, 1);
    bool solved = solve_positive(newcomers->system, step);
    for (size_t k = 0; solved && k < width; k++)
        row[k] += step.values[k] * (k == 0 ? 1 : newcomers->sd[k]);
}
