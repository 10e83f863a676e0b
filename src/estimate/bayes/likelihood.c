#include "estimate/bayes/likelihood.h"

#include "base/kernels.h"
#include "base/threads.h"

/* Far past any mean that data can show, and short of overflow in a single-precision weight. */
static const double SCORE_REACH = 25, LEAST_PRECISION = 1e-12;
/* A logistic score that is far on the wrong side has no curvature, and is pulled at most this far
 * past 0. */
static const double WAY_BACK = 6;
static const double FIRST_DISPERSION = 0.5, FIRST_LIKENESS = 30, MOST_REPEATS = 3;

/* Jobs come in no order, so reading what they all share from the first spares the cache. */
static const uint32_t ALL_FIRST[FIT_BATCH];

float *ones(uint32_t count)
{
    float *numbers = NEW(float, count);
    for (uint32_t i = 0; i < count; i++)
        numbers[i] = 1;
    return numbers;
}

Likelihood likelihood_new(const Pairs *history, Standardisation standard, const FitOptions *options)
{
    const Family *family = FAMILIES[standard.scaled_family.family];
    Rewards rewards = rewards_of(history, &standard);
    /* A limit makes the residuals lopsided, and a noise that is given is taken as it is. A policy
     * would discount a risky job's first wins, or give up on one that has been steadily unlucky. In
     * a pilot, variance factors would stand in for the family's variance function. */
    Likelihood likelihood = {
        .family = family,
        .standard = standard,
        .rewards = rewards,
        .noise = {.dispersion = FIRST_DISPERSION, .variance = family->variance},
        .pair_effects = options->pair_effects,
        .has_tails = isinf(family->floor) && options->noise_sd == NOT_SET && !options->online,
        .varies_by_id = family->varies_by_id && !options->online && !options->pilot,
        .noise_is_given = options->noise_sd != NOT_SET,
        .given_sd = options->noise_sd,
        .scores = NEW_ZEROED(float, rewards.count),
        .targets = NEW_ZEROED(float, rewards.count),
        .precisions = NEW_ZEROED(float, rewards.count),
        .recent_scores = NEW_ZEROED(float, rewards.count)};
    if (likelihood.noise_is_given) {
        double sd = fmin(options->noise_sd / standard.span, 1e9);
        likelihood.noise.dispersion = to_bits(fmin(sd * sd / rewards.weights.mean, 1e18), 24);
        likelihood.noise.pair_variance = options->pair_effects ? FIRST_DISPERSION : 0;
    }
    for (int side = 0; side < SIDES; side++) {
        likelihood.recurs[side] = rewards.rows || rewards.ids[side] < rewards.count;
        for (uint32_t i = 0; !likelihood.recurs[side] && i < rewards.ids[side]; i++)
            likelihood.recurs[side] = rewards.seen[side][i] > 1;
        likelihood.noise.likeness[side] = FIRST_LIKENESS;
        likelihood.noise.precision_factor[side] = ones(rewards.ids[side]);
        likelihood.noise.evenness[side] = NEW_ZEROED(float, rewards.ids[side]);
    }
    return likelihood;
}

bool next_residuals(const Likelihood *likelihood, Residuals *restrict batch)
{
    const Rewards *rewards = &likelihood->rewards;
    const Family family = *likelihood->family;
    const Noise *restrict noise = &likelihood->noise;
    size_t first = batch->first += batch->count;
    if (first >= batch->end)
        return false;
    check_cancel_at(first | (FIT_BATCH - 1));
    size_t count = batch->count = LESSER(batch->end - first, (size_t)FIT_BATCH);
    const uint32_t *workers = rewards->id[WORKERS] + first,
                   *jobs = likelihood->recurs[JOBS] ? rewards->id[JOBS] + first : ALL_FIRST;
    const float *scores = likelihood->scores + first, *observed = rewards->reward + first,
                *weights = rewards->weight + first;
    /* A number, since a choice would keep the main loop from vectorising. */
    double given = likelihood->noise_is_given, offset = likelihood->standard.offset,
           reach = family.link == LINK_IDENTITY ? INFINITY : SCORE_REACH;
    for (size_t i = 0; i < count; i++)
        batch->mean[i] = clamp(scores[i] + offset, -reach, reach);
    for (size_t i = count; i < round_up(count, TILE); i++)
        batch->mean[i] = 0;
    kernels()->apply_link(family.link, batch->mean, (uint32_t)count);
    for (size_t i = 0; i < count; i++) {
        batch->precision[i] =
            noise->precision_factor[WORKERS][workers[i]] * noise->precision_factor[JOBS][jobs[i]];
        batch->heaviness[i] = 0;
    }
    for (size_t i = 0; noise->row_precision_factor && i < count; i++)
        batch->precision[i] *= noise->row_precision_factor[first + i];
    for (size_t i = 0; noise->heaviness > 0 && i < count; i++)
        batch->heaviness[i] = noise->heaviness * noise->evenness[WORKERS][workers[i]] *
                              noise->evenness[JOBS][jobs[i]];
    for (size_t i = 0; i < count; i++) {
        double mean = batch->mean[i], slope = polynomial_at(family.slope, mean);
        double residual = bounded_residual(&family, observed[i], mean);
        /* The variance's parts, times the weight and the precision factor. */
        double precision_factor = batch->precision[i], squared_slope = weights[i] * slope * slope;
        double own = noise->dispersion * polynomial_at(noise->variance, mean) *
                     (1 - given + given * precision_factor),
               shared =
                   noise->pair_variance * squared_slope * (given + (1 - given) * precision_factor);
        double inverse = 1 / (own + shared + LEAST_NOISE * precision_factor * squared_slope);
        batch->precision[i] = weights[i] * precision_factor * inverse;
        batch->share[i] = own * inverse;
        batch->size[i] = residual * residual * batch->precision[i];
        batch->slope[i] = slope;
        batch->residual[i] = residual;
        batch->trust[i] = 1;
    }
    for (size_t i = 0; noise->heaviness > 0 && i < count; i++)
        batch->trust[i] = trust_in(batch->size[i], batch->heaviness[i]);
    return true;
}

typedef struct {
    const Likelihood *likelihood;
    double share, *information; /* the latter by stretch */
} Linearising;

static void find_derivatives(const Likelihood *likelihood, const Residuals *batch,
                             double *restrict gradients, double *restrict curvatures)
{
    Link link = likelihood->family->link;

    for (size_t i = 0; link == LINK_IDENTITY && i < batch->count; i++) {
        double precision = batch->precision[i] * batch->trust[i];
        gradients[i] = batch->residual[i] * precision;
        /* Student's tails flatten the curvature this much, on average. */
        curvatures[i] = precision * (1 + batch->heaviness[i]) / (1 + 3 * batch->heaviness[i]);
    }
    for (size_t i = 0; link != LINK_IDENTITY && i < batch->count; i++) {
        Derivatives found =
            derivatives_at(batch->residual[i], batch->slope[i], batch->precision[i]);
        gradients[i] = found.gradient;
        curvatures[i] = found.curvature;
    }

    for (size_t i = 0; link == LINK_LOGIT && i < batch->count; i++)
        curvatures[i] =
            GREATER(curvatures[i], fabs(gradients[i]) / (fabs(likelihood->scores[batch->first + i] +
                                                              likelihood->standard.offset) +
                                                         WAY_BACK));
}

static void linearise_range(void *context, uint32_t first, uint32_t end)
{
    const Linearising *job = context;
    const Likelihood *likelihood = job->likelihood;
    double share = job->share, information = 0, gradients[FIT_BATCH], curvatures[FIT_BATCH];
    Residuals batch;
    for (open_residuals(&batch, first, end); next_residuals(likelihood, &batch);) {
        float *restrict targets = likelihood->targets + batch.first,
                        *restrict precisions = likelihood->precisions + batch.first,
                        *restrict recent = likelihood->recent_scores + batch.first;
        const float *scores = likelihood->scores + batch.first;
        find_derivatives(likelihood, &batch, gradients, curvatures);
        for (size_t i = 0; likelihood->tempering && i < batch.count; i++) {
            gradients[i] *= likelihood->tempering[batch.first + i];
            curvatures[i] *= likelihood->tempering[batch.first + i];
        }
        for (size_t i = 0; i < batch.count; i++) {
            double gradient = (1 - share) * precisions[i] * (targets[i] - recent[i]) +
                              share * gradients[i],
                   curvature =
                       (1 - share) * precisions[i] + share * curvatures[i] + LEAST_PRECISION;
            recent[i] += (float)(share * (scores[i] - recent[i]));
            targets[i] = (float)(recent[i] + gradient / curvature);
            precisions[i] = (float)curvature;
        }
        for (size_t i = 0; i < batch.count; i++)
            information += precisions[i];
    }
    job->information[first / RANGE_ITEMS] = information;
}

void likelihood_linearise(Likelihood *likelihood, double share)
{
    uint32_t stretches = ranges_of(likelihood->rewards.count);
    Linearising job = {likelihood, share, NEW(double, stretches)};
    run_ranges(linearise_range, &job, likelihood->rewards.count);
    likelihood->information = 0;
    for (uint32_t at = 0; at < stretches; at++)
        likelihood->information += job.information[at];
    release(job.information);
}

/* 1 / density of a pair's spread, up to what every family shares. */
static double misfit_of_spread(const Rewards *rewards, const Residuals *batch, size_t i)
{
    size_t at = batch->first + i;
    if (!rewards->rows || rewards->own_noise[at] == 0)
        return 1;
    double ratio = clamp(rewards->own_noise[at] * batch->precision[i] / batch->share[i], 1e-6, 1e6);
    return pow((1 + ratio) * (1 + ratio) / ratio, fmin(rewards->rows[at] - 1, MOST_REPEATS) / 2);
}

void add_inverse_densities(const Likelihood *likelihood, double *inverses)
{
    Residuals batch;
    for (open_residuals(&batch, 0, likelihood->rewards.count); next_residuals(likelihood, &batch);)
        for (size_t i = 0; i < batch.count; i++) {
            /* Student's t with 5 degrees of freedom, and the variance that the noise has. */
            double stretch = 1 + 2 * batch.heaviness[i], base = 1 + batch.size[i] / (3 * stretch);
            inverses[batch.first + i] += base * base * base * sqrt(stretch / batch.precision[i]) *
                                         misfit_of_spread(&likelihood->rewards, &batch, i);
        }
}

double deviance_of(const Likelihood *likelihood)
{
    double deviance = 0;
    Residuals batch;
    for (open_residuals(&batch, 0, likelihood->rewards.count); next_residuals(likelihood, &batch);)
        for (size_t i = 0; i < batch.count; i++)
            deviance += 6 * logf((float)(1 + batch.size[i] / 4)) - logf((float)batch.precision[i]);
    return deviance;
}
