#include "estimate/bayes/summary/posterior.h"

#include "estimate/bayes/terms/drift.h"

enum {
    FEWEST_DRAWS = 16,
    MOST_DRAWS = 400,
    MOST_PROBES = 500,
    SPARE_DIRECTIONS = 7,
    CONTEXT_ROWS = 256
};
static const double DRAW_BYTES = 96e6;

static Thinning thinning_new(uint32_t capacity, uint32_t stride)
{
    return (Thinning){capacity, stride, NEW(uint32_t, capacity), 0};
}

/* The place for this sweep's draw, or NO_ID. Once all are taken, every other draw gives way. */
static uint32_t place_for(Thinning *thinning, uint32_t *count, uint32_t sweep)
{
    for (; sweep % thinning->stride == 0; thinning->stride *= 2)
        for (uint32_t place = *count < thinning->capacity ? *count : 0; place < thinning->capacity;
             place++)
            if (place == *count || thinning->sweeps[place] % thinning->stride != 0) {
                *count += place == *count;
                thinning->sweeps[place] = sweep;
                thinning->weight += thinning->stride;
                return place;
            }
    return NO_ID;
}

/* Of the latest draw, in a running mean. */
static double share_of(const Thinning *thinning)
{
    return thinning->stride / thinning->weight;
}

static inline void move_mean(double *mean, double value, double share)
{
    *mean += share * (value - *mean);
}

Posterior posterior_new(const Sampler *sampler, uint32_t sweeps)
{
    size_t rank = sampler_rank(sampler);
    double bytes =
        sizeof(float) * (rank + 1.0) * (sampler->sides[WORKERS].count + sampler->sides[JOBS].count);
    Posterior posterior = {
        .sampler = sampler,
        .rank = (uint32_t)rank,
        .random = {mix_bits(sampler->random.state)},
        .levels = sampler->level ? NEW_ZEROED(double, sampler->level->days.count) : NULL,
        .pair_residuals = sampler->pairs ? NEW_ZEROED(float, sampler->pairs->count) : NULL};
    if (sampler->effects && rank > 0)
        posterior.evidence.sums =
            allocate_zeroed(sampler->likelihood.rewards.count, sizeof(float[2]));
    posterior.of_means = thinning_new(
        LESSER((uint32_t)clamp(DRAW_BYTES / bytes, FEWEST_DRAWS, MOST_DRAWS), sweeps), 1);
    posterior.of_wholes = thinning_new(
        (uint32_t)clamp(DRAW_BYTES / bytes, FEWEST_DRAWS / 2.0, MOST_SURFACE_DRAWS), 1);
    for (int side = 0; side < SIDES; side++) {
        size_t rows = sampler->sides[side].count +
                      (sampler->learners.contexts[side] ? CONTEXT_ROWS : 0),
               whole = posterior.of_wholes.capacity;
        posterior.sides[side] = (SideDraws){
            .rows = (uint32_t)rows,
            .effects = NEW_ZEROED(double, rows),
            .factors = NEW(float, rows *posterior.of_means.capacity *rank),
            .drawn = NEW_ZEROED(float, whole *rows *(rank + 1)),
            .averages = allocate_zeroed(whole, sizeof(double[MOST_WIDTH])),
            .variances = allocate(whole, sizeof(double[MOST_WIDTH])),
            .attributes =
                surface_draws_new(sampler->learners.attributes[side], posterior.of_wholes.capacity),
            .contexts =
                surface_draws_new(sampler->learners.contexts[side], posterior.of_wholes.capacity),
            .variance_factors = NEW_ZEROED(double, sampler->likelihood.rewards.ids[side])};
    }
    return posterior;
}

static void average_factors(const Sampler *sampler, const float *const tables[SIDES],
                            double averages[SIDES][MOST_WIDTH])
{
    memset(averages, 0, SIDES * sizeof *averages);
    for (int at = 0; sampler->effects && at < SIDES; at++) {
        const Side *side = &sampler->sides[at];
        for (size_t i = 0; i < side->count; i++) {
            for (size_t k = 1; k < side->width; k++)
                averages[at][k] += tables[at][i * side->stride + k];
            check_cancel_at(i);
        }
        for (size_t k = 1; k < side->width; k++)
            averages[at][k] /= side->count;
    }
}

/* With m and n the average factors, u . v = (u - m) . (v - n) + (u - m/2) . n + m . (v - n/2). */
static inline double centre_row(const float *row, size_t rank, const double *own,
                                const double *other, float *factors)
{
    double effect = row[0];
    for (size_t k = 1; k <= rank; k++) {
        factors[k - 1] = (float)(row[k] - own[k]);
        effect += (row[k] - own[k] / 2) * other[k];
    }
    return effect;
}

static uint32_t sampled_row(const Sampler *sampler, uint64_t at)
{
    return (uint32_t)(mix_bits(at) % sampler->likelihood.rewards.count);
}

/* Each row's factors go `step` after the last's. */
static void add_context_rows(const Sampler *sampler, int at, float *factors, size_t step)
{
    const ColumnLearner *learner = sampler->learners.contexts[at];
    float scale = sqrtf((float)sampler->sides[at].count / CONTEXT_ROWS);
    for (size_t i = 0; learner && i < CONTEXT_ROWS; i++)
        for (size_t k = 1; k < learner->width; k++)
            factors[i * step + k - 1] =
                scale * learner->outputs[(size_t)sampled_row(sampler, i) * learner->stride + k];
}

static void add_level(Posterior *posterior, double share)
{
    const Level *level = posterior->sampler->level;
    const Groups *workers_days = posterior->sampler->workers_days;
    Calendar *calendar = &posterior->calendar;
    double usual[2] = {0, 0}; /* of the week, and of the year */
    for (size_t at = 0; at < level->days.count; at++)
        move_mean(&posterior->levels[at], level->trend[at], share);
    for (int k = 0; k < CYCLES; k++)
        usual[k >= WEEKDAYS] += level->coefficients[k] * level->usual[k];
    for (int k = 0; k < CYCLES; k++)
        move_mean(&calendar->cycles[k], level->coefficients[k] - (k < WEEKDAYS ? usual[0] : 0),
                  share);
    for (int k = 0; k < WEEKDAYS; k++)
        move_mean(&calendar->variances[k], pow(level->coefficients[k] - usual[0], 2), share);
    move_mean(&calendar->usual, usual[1], share);
    move_mean(&calendar->trend_rate, level->variance, share);
    move_mean(&calendar->luck_variance,
              level->luck_spread + (workers_days ? workers_days->variance : 0), share);
}

static void add_terms_of_log(Posterior *posterior, double share)
{
    const Sampler *sampler = posterior->sampler;
    Terms terms = sampler_terms(sampler);
    double squares = 0;
    for (size_t i = 0; sampler->learners.contexts[JOBS] && i < MOST_PROBES; i++)
        squares += pow(context_score(&terms, sampled_row(sampler, i + (size_t)posterior->sweeps *
                                                                          MOST_PROBES)),
                       2);
    move_mean(&posterior->context_variance, squares / MOST_PROBES, share);
    if (sampler->level)
        add_level(posterior, share);
    for (size_t at = 0; sampler->pairs && at < sampler->pairs->count; at++) {
        posterior->pair_residuals[at] +=
            (float)share * (sampler->pairs->residuals[at] - posterior->pair_residuals[at]);
        check_cancel_at(at);
    }
}

/* A factor on which the partners agree acts as an effect, but drifts at the factors' rate. So the
 * rates are weighed by the partners' factors as they were drawn, before centring. */
static void add_drift(Posterior *posterior, int at, size_t draw)
{
    const Side *side = &posterior->sampler->sides[at];
    const double *averages = posterior->sides[!at].averages[draw];
    Floats partners = drawn_rows(posterior, !at, draw);
    double of_factors = 0;
    for (size_t i = 0; i < partners.rows; i++) {
        for (size_t k = 1; k < side->width; k++)
            of_factors += side->variance[k] * pow(partners.values[i * partners.stride + k], 2);
        check_cancel_at(i);
    }
    of_factors /= posterior->sampler->sides[!at].count;
    for (size_t k = 1; k < side->width; k++)
        of_factors += side->variance[k] * averages[k] * averages[k];
    double variance = side->variance[0] + of_factors,
           change = side->variance[0] * side->rates[0] + of_factors * side->rates[1];
    move_mean(&posterior->sides[at].drifting_variance, variance, share_of(&posterior->of_wholes));
    move_mean(&posterior->sides[at].log_rate, log(change / variance),
              share_of(&posterior->of_wholes));
}

static void add_whole_draw(Posterior *posterior, uint32_t draw)
{
    const Sampler *sampler = posterior->sampler;
    size_t rank = posterior->rank;
    double averages[SIDES][MOST_WIDTH];
    const float *tables[SIDES];
    for (int at = 0; at < SIDES; at++)
        tables[at] = table_as_of(&sampler->sides[at], sampler->sides[at].table, &posterior->random);
    average_factors(sampler, tables, averages);
    for (int at = 0; at < SIDES; at++) {
        const Side *side = &sampler->sides[at];
        SideDraws *kept = &posterior->sides[at];
        float *row = drawn_rows(posterior, at, draw).values;
        for (size_t i = 0; i < side->count; i++, row += rank + 1) {
            row[0] = (float)centre_row(tables[at] + i * side->stride, rank, averages[at],
                                       averages[!at], row + 1);
            check_cancel_at(i);
        }
        add_context_rows(sampler, at, row + 1, rank + 1);
        memcpy(kept->averages[draw], averages[at], sizeof averages[at]);
        memcpy(kept->variances[draw], side->variance, sizeof side->variance);
        if (kept->attributes)
            surface_draws_set(kept->attributes, draw);
        if (kept->contexts)
            surface_draws_set(kept->contexts, draw);
        for (size_t i = 0; i < sampler->likelihood.rewards.ids[at]; i++)
            move_mean(&kept->variance_factors[i],
                      described_variance_factor(sampler->likelihood.noise.bands, at, i) /
                          sampler->likelihood.noise.precision_factor[at][i],
                      share_of(&posterior->of_wholes));
    }
    for (int at = 0; at < SIDES; at++)
        if (sampler->sides[at].time_bins)
            add_drift(posterior, at, draw);
}

static void add_mean_draw(Posterior *posterior, size_t draw)
{
    const Sampler *sampler = posterior->sampler;
    const Noise *noise = &sampler->likelihood.noise;
    size_t rank = posterior->rank, room = posterior->of_means.capacity;
    const float *tables[SIDES];
    double averages[SIDES][MOST_WIDTH], share = share_of(&posterior->of_means);
    for (int at = 0; at < SIDES; at++)
        tables[at] = table_as_of(
            &sampler->sides[at],
            sampler->sides[at].steady ? sampler->sides[at].steady : sampler->sides[at].table, NULL);
    average_factors(sampler, tables, averages);
    for (int at = 0; at < SIDES; at++) {
        SideDraws *kept = &posterior->sides[at];
        for (size_t i = 0; i < sampler->sides[at].count; i++) {
            move_mean(&kept->effects[i],
                      centre_row(tables[at] + i * sampler->sides[at].stride, rank, averages[at],
                                 averages[!at], kept->factors + (i * room + draw) * rank),
                      share);
            check_cancel_at(i);
        }
        add_context_rows(sampler, at,
                         kept->factors + (sampler->sides[at].count * room + draw) * rank,
                         room * rank);
    }
    add_terms_of_log(posterior, share);
    Noise *mean = &posterior->noise;
    move_mean(&mean->dispersion, noise->dispersion, share);
    move_mean(&mean->pair_variance,
              sampler->pairs ? sampler->pairs->variance : noise->pair_variance, share);
    move_mean(&mean->pair_variance_error,
              sampler->pairs ? sampler->pairs->uncertainty : noise->pair_variance_error, share);
    move_mean(&mean->variance.constant, noise->variance.constant, share);
    move_mean(&mean->variance.linear, noise->variance.linear, share);
    move_mean(&mean->variance.quadratic, noise->variance.quadratic, share);
}

void posterior_add(Posterior *posterior)
{
    Scope scope = scope_open();
    uint32_t sweep = ++posterior->sweeps,
             mean = place_for(&posterior->of_means, &posterior->draws, sweep),
             whole = place_for(&posterior->of_wholes, &posterior->whole_draws, sweep);
    if (mean != NO_ID)
        add_mean_draw(posterior, mean);
    if (whole != NO_ID)
        add_whole_draw(posterior, whole);
    if (posterior->evidence.sums && posterior->sampler->scored)
        evidence_add(&posterior->evidence, posterior->sampler);
    scope_close(scope);
}

static Floats all_factors(const Posterior *posterior, Block block, int side)
{
    return rows_in_block((Floats){posterior->sides[side].factors, posterior->sides[side].rows,
                                  (size_t)posterior->draws * posterior->rank,
                                  (size_t)posterior->of_means.capacity * posterior->rank},
                         block, side);
}

/* The mean of the products, as seen from `side`, times directions on the other side. */
static Matrix apply_mean(const Posterior *posterior, Block block, int side, Matrix directions)
{
    Matrix small = floats_cross_product(all_factors(posterior, block, !side), directions);
    matrix_copy(small, small, 1.0 / posterior->draws);
    return floats_multiply(all_factors(posterior, block, side), small);
}

/* Subspace iteration, from directions that two of the draws span. */
Svd posterior_svd(const Posterior *posterior, Block block)
{
    size_t rank = posterior->rank, spare = LESSER(rank, (size_t)SPARE_DIRECTIONS);
    Floats factors = all_factors(posterior, block, JOBS);
    Matrix jobs = matrix_new(factors.rows, rank + spare);
    for (size_t i = 0; i < jobs.rows; i++) {
        for (size_t k = 0; k < jobs.columns; k++)
            matrix_row(jobs, i)[k] =
                factors.values[i * factors.stride +
                               (k < rank ? factors.columns - rank + k : k - rank)];
        check_cancel_at(i);
    }
    jobs = orthonormal_basis(apply_mean(
        posterior, block, JOBS, orthonormal_basis(apply_mean(posterior, block, WORKERS, jobs))));
    Svd svd = product_svd(apply_mean(posterior, block, WORKERS, jobs), jobs);
    const Side *sides = posterior->sampler->sides;
    matrix_copy(svd.left, svd.left, sqrt(sides[WORKERS].count));
    matrix_copy(svd.right, svd.right, sqrt(sides[JOBS].count));
    for (size_t k = 0; k < svd.rank; k++)
        svd.values[k] /= sqrt((double)sides[WORKERS].count * sides[JOBS].count);
    return svd;
}
