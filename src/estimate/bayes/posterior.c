#include "estimate/bayes/posterior.h"

#include "estimate/bayes/terms/drift.h"

enum {
    FEWEST_DRAWS = 16,
    MOST_DRAWS = 400,
    MOST_PROBES = 500,
    SPARE_DIRECTIONS = 7,
    CONTEXT_ROWS = 256
};
static const double DRAW_BYTES = 96e6;
/*
 * The halves of n independent draws differ by 4 / n of the variance, in the square. So the cells
 * must have about 6 draws' worth, which leaves the estimates' error within 8% of its least.
 */
static const double MOST_DRIFT = 0.7;
/* A gap of a standard score that matters to nobody. */
static const double HARMLESS_GAP = 0.01;

Posterior posterior_new(const Sampler *sampler, uint32_t sweeps)
{
    size_t rank = sampler_rank(sampler);
    double bytes =
        sizeof(float) * (rank + 1.0) * (sampler->sides[WORKERS].count + sampler->sides[JOBS].count);
    Posterior posterior = {
        .sampler = sampler,
        .rank = (uint32_t)rank,
        .random = {mix_bits(sampler->random.state)},
        .levels = sampler->level ? NEW_ZEROED(double, sampler->level->count) : NULL,
        .pair_effects = sampler->pairs ? NEW_ZEROED(float, sampler->pairs->count) : NULL};
    posterior.planned =
        LESSER((uint32_t)clamp(DRAW_BYTES / bytes, FEWEST_DRAWS, MOST_DRAWS), sweeps);
    posterior.planned_whole =
        LESSER((uint32_t)clamp(DRAW_BYTES / bytes, FEWEST_DRAWS / 2.0, MOST_SURFACE_DRAWS), sweeps);
    for (int side = 0; side < SIDES; side++) {
        size_t rows = sampler->sides[side].count +
                      (sampler->learners.contexts[side] ? CONTEXT_ROWS : 0),
               whole = posterior.planned_whole;
        posterior.sides[side] = (SideDraws){
            .rows = (uint32_t)rows,
            .effects = NEW_ZEROED(double, rows),
            .factors = NEW(float, rows *posterior.planned *rank),
            .drawn = NEW_ZEROED(float, whole *rows *(rank + 1)),
            .averages = allocate_zeroed(whole, sizeof(double[MOST_WIDTH])),
            .variances = allocate(whole, sizeof(double[MOST_WIDTH])),
            .attributes =
                surface_draws_new(sampler->learners.attributes[side], posterior.planned_whole),
            .contexts =
                surface_draws_new(sampler->learners.contexts[side], posterior.planned_whole),
            .scatters = NEW_ZEROED(double, sampler->likelihood.rewards.ids[side])};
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

static void add_terms_of_log(Posterior *posterior, double share)
{
    const Sampler *sampler = posterior->sampler;
    Terms terms = sampler_terms(sampler);
    for (size_t i = 0; sampler->learners.contexts[JOBS] && i < MOST_PROBES; i++)
        posterior->context_variance +=
            share *
            pow(context_score(&terms,
                              sampled_row(sampler, i + (size_t)posterior->draws * MOST_PROBES)),
                2) /
            MOST_PROBES;
    for (size_t at = 0; sampler->level && at < sampler->level->count; at++)
        posterior->levels[at] += share * sampler->level->values[at];
    for (size_t at = 0; sampler->pairs && at < sampler->pairs->count; at++) {
        posterior->pair_effects[at] += (float)share * sampler->pairs->means[at];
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
    posterior->sides[at].drifting_variance += variance / posterior->planned_whole;
    posterior->sides[at].log_rate += log(change / variance) / posterior->planned_whole;
}

static void add_whole_draw(Posterior *posterior)
{
    const Sampler *sampler = posterior->sampler;
    size_t rank = posterior->rank, draw = posterior->whole_draws++;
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
            surface_draws_add(kept->attributes);
        if (kept->contexts)
            surface_draws_add(kept->contexts);
        for (size_t i = 0; i < sampler->likelihood.rewards.ids[at]; i++)
            kept->scatters[i] += described_scatter(sampler->bands, at, i) /
                                 sampler->likelihood.noise.steadiness[at][i] /
                                 posterior->planned_whole;
    }
    for (int at = 0; at < SIDES; at++)
        if (sampler->sides[at].stints)
            add_drift(posterior, at, draw);
}

void posterior_add(Posterior *posterior)
{
    const Sampler *sampler = posterior->sampler;
    const Noise *noise = &sampler->likelihood.noise;
    size_t rank = posterior->rank, draw = posterior->draws++;
    Scope scope = scope_open();
    const float *tables[SIDES];
    double averages[SIDES][MOST_WIDTH], share = 1.0 / posterior->planned;
    for (int at = 0; at < SIDES; at++)
        tables[at] = table_as_of(
            &sampler->sides[at],
            sampler->sides[at].steady ? sampler->sides[at].steady : sampler->sides[at].table, NULL);
    average_factors(sampler, tables, averages);
    for (int at = 0; at < SIDES; at++) {
        SideDraws *kept = &posterior->sides[at];
        for (size_t i = 0; i < sampler->sides[at].count; i++) {
            kept->effects[i] +=
                share * centre_row(tables[at] + i * sampler->sides[at].stride, rank, averages[at],
                                   averages[!at],
                                   kept->factors + (i * posterior->planned + draw) * rank);
            check_cancel_at(i);
        }
        add_context_rows(sampler, at,
                         kept->factors +
                             ((size_t)sampler->sides[at].count * posterior->planned + draw) * rank,
                         posterior->planned * rank);
    }
    add_terms_of_log(posterior, share);
    posterior->noise.dispersion += share * noise->dispersion;
    posterior->noise.pair_variance +=
        share * (sampler->pairs ? sampler->pairs->variance : noise->pair_variance);
    posterior->noise.pair_doubt +=
        share * (sampler->pairs ? sampler->pairs->doubt : noise->pair_doubt);
    posterior->noise.variance.constant += share * noise->variance.constant;
    posterior->noise.variance.linear += share * noise->variance.linear;
    posterior->noise.variance.quadratic += share * noise->variance.quadratic;
    if (posterior->whole_draws < posterior->draws * posterior->planned_whole / posterior->planned)
        add_whole_draw(posterior);
    scope_close(scope);
}

static double drawn_score(const Posterior *posterior, size_t draw, const uint32_t cell[SIDES])
{
    size_t width = posterior->rank + 1;
    const float *left = drawn_rows(posterior, WORKERS, draw).values + cell[WORKERS] * width,
                *right = drawn_rows(posterior, JOBS, draw).values + cell[JOBS] * width;
    double score = (double)left[0] + right[0];
    for (size_t k = 1; k < width; k++)
        score += left[k] * right[k];
    return score;
}

Probes posterior_probe(const Posterior *posterior)
{
    const Side *sides = posterior->sampler->sides;
    Random random = random_stream(0, STREAM_PROBES, 0);
    uint32_t count = (uint32_t)fmin(2.0 * sides[WORKERS].count * sides[JOBS].count, MOST_PROBES),
             draws = posterior->whole_draws;
    double gaps = 0, within = 0, halves[2] = {floor(draws / 2.0), ceil(draws / 2.0)};
    for (uint32_t probe = 0; probe < count; probe++) {
        uint32_t cell[SIDES];
        for (int side = 0; side < SIDES; side++)
            cell[side] = random_below(&random, sides[side].count);
        double means[2] = {0, 0}, squares = 0;
        for (uint32_t draw = 0; draw < draws; draw++) {
            double score = drawn_score(posterior, draw, cell);
            means[draw >= halves[0]] += score / halves[draw >= halves[0]];
            squares += score * score;
        }
        gaps += pow(means[0] - means[1], 2) / count;
        within += (squares - halves[0] * means[0] * means[0] - halves[1] * means[1] * means[1]) /
                  draws / count;
    }
    return (Probes){within + gaps / 4,
                    gaps <= MOST_DRIFT * (1 + 8.0 / draws) * within + HARMLESS_GAP * HARMLESS_GAP};
}

static Floats all_factors(const Posterior *posterior, Block block, int side)
{
    size_t columns = (size_t)posterior->planned * posterior->rank;
    return rows_in_block(
        (Floats){posterior->sides[side].factors, posterior->sides[side].rows, columns, columns},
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
