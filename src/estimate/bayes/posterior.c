#include "estimate/bayes/posterior.h"

#include <math.h>

#include "base/memory.h"
#include "estimate/product.h"
#include "estimate/uncertainty.h"

enum { MOST_PROBES = 1000, SPARE_DIRECTIONS = 4 };
/* A factor is kept if its mean square is a share of all factors', held within these shares of the
 * posterior variance. */
static const double SHARE_OF_FACTORS = 1e-3, LEAST_SHARE = 2e-4, AMPLE_SHARE = 2e-2;
/* A short run's mean is noisier, and must stand out by this much more. */
static const double CLEAR_MARGIN = 2.5;
/*
 * The halves of n independent draws differ by 4 / n of the variance, in the square. So the cells
 * must have about 6 draws' worth, which leaves the estimates' error within 8% of its least.
 */
static const double MOST_DRIFT = 0.7, MOST_NOISE_DRIFT = 2;
/* Gaps that matter to nobody: of a standard score, and of the logarithm of the noise's variance. */
static const double HARMLESS_GAP = 0.01, HARMLESS_NOISE_GAP = 0.1;

Posterior posterior_new(Sampler *sampler, uint32_t planned_draws)
{
    const Chain *chain = &sampler->chain;
    uint64_t cells = (uint64_t)chain->count[WORKERS] * chain->count[JOBS];
    Posterior posterior = {.rank = chain->rank,
                           .planned_draws = planned_draws,
                           .effects = sampler->effects,
                           .probe_count = (uint32_t)LESSER(cells, (uint64_t)MOST_PROBES)};
    posterior.probes = NEW_ZEROED(Probe, posterior.probe_count);
    for (int side = 0; side < SIDES; side++) {
        posterior.count[side] = chain->count[side];
        posterior.factors[side] =
            NEW(float, (size_t)planned_draws * chain->count[side] * chain->rank);
        posterior.steadiness_sums[side] = NEW_ZEROED(double, chain->count[side]);
        posterior.attributes[side] = attribute_draws_new(sampler->attributes[side], planned_draws);
        posterior.effect_sums[side] = NEW_ZEROED(double, chain->count[side]);
        for (uint32_t i = 0; i < posterior.probe_count; i++) {
            uint32_t in_turn = side == WORKERS ? i / chain->count[JOBS] : i % chain->count[JOBS];
            posterior.probes[i].id[side] =
                cells <= MOST_PROBES ? in_turn : random_below(&sampler->random, chain->count[side]);
        }
    }
    likelihood_restart_sums(sampler->likelihood);
    return posterior;
}

static float *stored_factors(const Posterior *posterior, int side, size_t draw)
{
    return posterior->factors[side] + draw * posterior->count[side] * posterior->rank;
}

static void extend_trace(Trace *trace, const Posterior *posterior, double value)
{
    trace->sum[posterior->draws >= posterior->planned_draws / 2] += value;
    trace->squares += value * value;
}

static void record_noise(Posterior *posterior, const Sampler *sampler)
{
    const Likelihood *likelihood = sampler->likelihood;
    const Noise *noise = &likelihood->noise;
    const Tally *tally = &likelihood->tally;
    NoiseAverage *sums = &posterior->noise_sums;
    double share = 1.0 / posterior->planned_draws;
    sums->dispersion += share * noise->dispersion;
    sums->pair_variance += share * noise->dispersion * noise->possible_ratio;
    sums->log_ratio += share * log(noise->possible_ratio);
    sums->squared_log_ratio +=
        noise->possible_ratio > 0 ? share * pow(log(noise->possible_ratio), 2) : 0;
    sums->quadratic += share * noise->shape.quadratic;
    sums->tail_factor += share / tally_share_kept(tally);
    if (tally->repeats > 0)
        sums->spread += share * tally->plain_spread / tally->repeats;
    posterior->noise_sum += sampler->chain.noise;
    extend_trace(&posterior->noise_trace, posterior,
                 log(noise->dispersion * (1 / likelihood->weighting.mean + noise->ratio)));
}

static void record_probes(Posterior *posterior, const Chain *chain, bool linked)
{
    for (Probe *probe = posterior->probes; probe < posterior->probes + posterior->probe_count;
         probe++) {
        const float *left = chain_row(chain, WORKERS, probe->id[WORKERS]),
                    *right = chain_row(chain, JOBS, probe->id[JOBS]);
        double value = (double)left[0] + right[0];
        for (size_t k = 1; k <= chain->rank; k++)
            value += left[k] * right[k];
        probe->sum += value;
        probe->squares += value * value;
        /* Under a link, a score far out may wander without moving any estimate. */
        extend_trace(&probe->trace, posterior, linked ? value / (4 + fabs(value)) : value);
    }
}

/* With m and n the average factors, u . v = (u - m) . (v - n) + (u - m/2) . n + m . (v - n/2). */
void posterior_add(Posterior *posterior, Sampler *sampler)
{
    const Chain *chain = &sampler->chain;
    double average[SIDES][MOST_CHAIN_RANK] = {{0}};
    for (int side = 0; posterior->effects && side < SIDES; side++) {
        double sums[MOST_CHAIN_RANK + 1], squares[MOST_CHAIN_RANK + 1];
        sum_columns(chain, sampler_steady_table(sampler, side), chain->count[side], sums, squares);
        for (size_t k = 0; k < chain->rank; k++)
            average[side][k] = sums[k + 1] / chain->count[side];
    }
    for (int side = 0; side < SIDES; side++) {
        const float *row = sampler_steady_table(sampler, side);
        float *stored = stored_factors(posterior, side, posterior->draws);
        double level = 0;
        for (size_t i = 0; i < chain->count[side]; i++, row += chain->stride) {
            double effect = row[0];
            for (size_t k = 0; k < chain->rank; k++) {
                *stored++ = (float)(row[k + 1] - average[side][k]);
                effect += (row[k + 1] - average[side][k] / 2) * average[!side][k];
            }
            posterior->effect_sums[side][i] += effect;
            posterior->steadiness_sums[side][i] += chain->steadiness[side][i];
            level += effect;
            check_cancel_at(i);
        }
        if (sampler->attributes[side])
            attribute_draws_add(&posterior->attributes[side], posterior->draws, sampler, side,
                                average, level / chain->count[side]);
    }
    record_probes(posterior, chain, sampler->likelihood->rules.linked);
    record_noise(posterior, sampler);
    posterior->draws++;
}

typedef struct {
    double squared_gap, variance; /* between the halves' means, and within the halves */
} Drift;

static void add_drift(Drift *drift, Trace trace, uint32_t draws)
{
    uint32_t early = draws / 2, late = draws - early;
    drift->squared_gap += pow(trace.sum[0] / early - trace.sum[1] / late, 2);
    drift->variance +=
        (trace.squares - pow(trace.sum[0], 2) / early - pow(trace.sum[1], 2) / late) / draws;
}

bool posterior_has_settled(const Posterior *posterior)
{
    Drift cells = {0, 0}, noise = {0, 0};
    for (uint32_t i = 0; i < posterior->probe_count; i++)
        add_drift(&cells, posterior->probes[i].trace, posterior->draws);
    add_drift(&noise, posterior->noise_trace, posterior->draws);
    if (cells.squared_gap < HARMLESS_GAP * HARMLESS_GAP * posterior->probe_count)
        return true;
    return cells.squared_gap <= MOST_DRIFT * cells.variance &&
           noise.squared_gap <=
               MOST_NOISE_DRIFT * noise.variance + HARMLESS_NOISE_GAP * HARMLESS_NOISE_GAP;
}

/* The mean of the products, as seen from `side`, times directions on the other side. */
static Matrix apply_mean(const Posterior *posterior, int side, Matrix directions)
{
    Matrix result = matrix_new(posterior->count[side], directions.columns);
    Scope scope = scope_open();
    /* Small draws go side by side, so that each call of BLAS has enough to do. */
    size_t rank = posterior->rank,
           together = (size_t)clamp(
               1e5 / ((double)rank * (posterior->count[WORKERS] + posterior->count[JOBS])), 1,
               fmin(16, posterior->draws));
    Matrix buffer[SIDES] = {matrix_new(posterior->count[WORKERS], together * rank),
                            matrix_new(posterior->count[JOBS], together * rank)};
    for (size_t first = 0; first < posterior->draws; first += together) {
        size_t count = LESSER(together, posterior->draws - first);
        for (int each = 0; each < SIDES; each++)
            for (size_t i = 0; i < count; i++)
                widen_columns(matrix_columns(buffer[each], i * rank, rank),
                              stored_factors(posterior, each, first + i), rank);
        Matrix small = cross_product(matrix_columns(buffer[!side], 0, count * rank), directions);
        matrix_copy(small, small, 1.0 / posterior->draws);
        add_product(result, matrix_columns(buffer[side], 0, count * rank), small);
        release(small.values);
    }
    scope_close(scope);
    return result;
}

/* Subspace iteration, from directions that two of the draws span. */
static Product mean_product(const Posterior *posterior)
{
    size_t rank = posterior->rank, spare = LESSER(rank, (size_t)SPARE_DIRECTIONS);
    Matrix jobs = matrix_new(posterior->count[JOBS], rank + spare);
    if (rank == 0)
        return (Product){{matrix_new(posterior->count[WORKERS], 0), jobs}};
    widen_columns(matrix_columns(jobs, 0, rank),
                  stored_factors(posterior, JOBS, posterior->draws - 1), rank);
    widen_columns(matrix_columns(jobs, rank, spare), stored_factors(posterior, JOBS, 0), rank);
    Matrix workers = orthonormal_basis(apply_mean(posterior, WORKERS, jobs));
    jobs = orthonormal_basis(apply_mean(posterior, JOBS, workers));
    return (Product){{apply_mean(posterior, WORKERS, jobs), jobs}};
}

static double mean_probe_variance(const Posterior *posterior)
{
    double total = 0;
    for (const Probe *probe = posterior->probes; probe < posterior->probes + posterior->probe_count;
         probe++)
        total += probe->squares / posterior->draws - pow(probe->sum / posterior->draws, 2);
    return total / posterior->probe_count;
}

static void set_effects(Model *model, const Posterior *posterior)
{
    for (int side = 0; side < SIDES; side++) {
        double average = 0;
        for (uint32_t i = 0; i < posterior->count[side]; i++)
            average += posterior->effect_sums[side][i] / posterior->draws / posterior->count[side];
        for (uint32_t i = 0; i < posterior->count[side]; i++)
            model_row(model, side, i)[0] =
                posterior->effect_sums[side][i] / posterior->draws - average;
        model->mean += average;
    }
}

/*
 * The formula's variances have the right shape but leave out correlations and dropped factors. Fits
 * draws' variance = gain * formula + floor over the probes, by least relative error.
 */
static void calibrate(Model *model, const Posterior *posterior)
{
    double x = 0, xx = 0, y = 0, xy = 0, count = posterior->probe_count,
           typical = mean_probe_variance(posterior);
    for (const Probe *probe = posterior->probes; probe < posterior->probes + posterior->probe_count;
         probe++) {
        double estimate = model_estimate(model, probe->id[WORKERS], probe->id[JOBS]);
        double formula = pow(model_std_error(model, probe->id[WORKERS], probe->id[JOBS]), 2) +
                         1e-3 * typical + 1e-30;
        double actual = fmax((probe->squares - 2 * estimate * probe->sum) / posterior->draws +
                                 estimate * estimate,
                             0);
        x += 1 / formula / count;
        xx += 1 / (formula * formula) / count;
        y += actual / formula / count;
        xy += actual / (formula * formula) / count;
    }
    /* Where the formula is nearly level, the two cannot be told apart: lean toward a gain of 1. */
    double lean = 0.01 * x * x;
    double floor = clamp((xy - x * y + lean * (y - 1) / x) / (xx - x * x + lean), 0, 0.75 * y / x);
    double gain = y - floor * x;
    model->stray_variance = gain * model->stray_variance + floor;
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < posterior->count[side]; i++) {
            double *variances = model->variances[side] + model_offset(model, side, i);
            for (uint32_t k = 0; k <= model->rank; k++)
                variances[k] = gain * variances[k] + (k == 0 ? floor / 2 : 0);
            check_cancel_at(i);
        }
}

/* Returns the average id's factor of the noise variance. */
static double set_error_bars(Model *model, const Posterior *posterior, const Observations *observed)
{
    double unsteadiness = 1, *steadiness[SIDES];
    for (int side = 0; side < SIDES; side++) {
        uint32_t count = posterior->count[side];
        double mean_inverse = 0;
        steadiness[side] = CLONE(double, posterior->steadiness_sums[side], count);
        for (uint32_t i = 0; i < count; i++)
            mean_inverse += 1 / steadiness[side][i] / count;
        double *scatter = NEW(double, count);
        for (uint32_t i = 0; i < count; i++) {
            steadiness[side][i] *= mean_inverse;
            scatter[i] = (float)(1 / steadiness[side][i]);
        }
        model->shape.scatter[side] = numbers_narrow(scatter, count);
        unsteadiness *= mean_inverse * posterior->draws;
    }
    model->noise_sd = sqrt(unsteadiness * posterior->noise_sum / posterior->draws);
    set_variances(model, observed, steadiness);
    /* A product of two variances takes the gain twice, so one round is not quite enough. */
    calibrate(model, posterior);
    calibrate(model, posterior);
    return unsteadiness;
}

static double mean_square_of(const Posterior *posterior, Svd svd)
{
    double squares = 0;
    for (size_t k = 0; k < svd.rank; k++)
        squares += svd.values[k] * svd.values[k];
    return squares / posterior->count[WORKERS] / posterior->count[JOBS];
}

/* Even pure noise leaves a faint mean, and the more so in a small matrix. That is no structure. */
static double faint_mean_square(const Posterior *posterior, const Observations *observed)
{
    double cells = (double)posterior->count[WORKERS] * posterior->count[JOBS];
    return fmin(1.2 / pow(cells, 0.25), 0.15) *
           detection_limit(observed, posterior->noise_sum / posterior->draws);
}

static Svd mean_svd(const Posterior *posterior)
{
    Product product = mean_product(posterior);
    return product_svd(product.side[WORKERS], product.side[JOBS]);
}

bool posterior_clearly_has_factors(const Posterior *posterior, const Observations *observed)
{
    return mean_square_of(posterior, mean_svd(posterior)) >
           CLEAR_MARGIN * faint_mean_square(posterior, observed);
}

static uint32_t rank_to_keep(const Posterior *posterior, Svd svd, const Observations *observed)
{
    double cells = (double)posterior->count[WORKERS] * posterior->count[JOBS];
    double mean_square = mean_square_of(posterior, svd), variance = mean_probe_variance(posterior);
    double least =
        clamp(SHARE_OF_FACTORS * mean_square, LEAST_SHARE * variance, AMPLE_SHARE * variance);
    uint32_t rank = 0;
    while (rank < LESSER(svd.rank, posterior->rank) &&
           svd.values[rank] * svd.values[rank] / cells > least)
        rank++;
    return mean_square > faint_mean_square(posterior, observed) ? rank : 0;
}

/* A draw's factors on one side, times its matrix here, are its share of the model's. */
static const Description *describe_side(const Posterior *posterior, int side, Svd svd,
                                        uint32_t rank)
{
    Matrix others = matrix_new(posterior->count[!side], posterior->rank),
           *projections = NEW(Matrix, posterior->draws);
    Matrix directions = matrix_columns(side == WORKERS ? svd.right : svd.left, 0, rank);
    for (size_t draw = 0; draw < posterior->draws; draw++) {
        widen_columns(others, stored_factors(posterior, !side, draw), posterior->rank);
        projections[draw] = cross_product(others, directions);
        for (size_t at = 0; at < (size_t)posterior->rank * rank; at++)
            projections[draw].values[at] /= sqrt(svd.values[at % rank]);
    }
    return attribute_draws_summary(&posterior->attributes[side], projections, posterior->draws);
}

InnerFit posterior_fit(const Posterior *posterior, Likelihood *likelihood)
{
    const Ids *ids = likelihood->history->ids;
    const Observations *observed = &likelihood->observed;
    report_progress("averaging the draws", 0, 0);
    Svd svd = mean_svd(posterior);
    Model *model = model_of_svd(ids, svd, rank_to_keep(posterior, svd, observed));
    if (posterior->effects)
        set_effects(model, posterior);
    for (int side = 0; side < SIDES; side++)
        if (posterior->attributes[side].prior)
            model->description[side] = describe_side(posterior, side, svd, model->rank);
    observations_add_up(&likelihood->observed);
    InnerFit fit = {model, posterior->noise_sums};
    double unsteadiness = set_error_bars(model, posterior, observed);
    fit.noise.dispersion *= unsteadiness;
    fit.noise.pair_variance *= unsteadiness;
    return fit;
}
