#include "estimate/bayes/summary/alignment.h"

#include "estimate/bayes/terms/drift.h"
#include "estimate/bayes/terms/hyperparameters.h"

enum { RESIDUAL_ROWS = 256 };
/* A factor is kept if its mean square is a share of all factors', held within these shares of the
 * posterior variance. */
static const double SHARE_OF_FACTORS = 1e-3, LEAST_SHARE = 2e-4, CLEAR_SHARE = 2e-2;

static uint32_t rank_to_keep(const Posterior *posterior, Svd svd, double variance)
{
    const Side *sides = posterior->sampler->sides;
    double mean_square = 0;
    for (size_t k = 0; k < svd.rank; k++)
        mean_square += svd.values[k] * svd.values[k];
    double least =
        clamp(SHARE_OF_FACTORS * mean_square, LEAST_SHARE * variance, CLEAR_SHARE * variance);
    /* Draws place a faint factor in different directions, so their mean has more than any of them.
     */
    uint32_t rank = 0;
    while (rank < LESSER(svd.rank, posterior->sampler->rank_limit) &&
           svd.values[rank] * svd.values[rank] > least)
        rank++;
    /* Even pure noise leaves a faint mean, and the more so in a small matrix. It fades as ids stay
     * away. */
    double faint = fmin(1 / pow((double)sides[WORKERS].count * sides[JOBS].count, 0.25), 0.12) *
                   detection_limit(&posterior->sampler->likelihood) *
                   kept_of_factors(&sides[WORKERS]) * kept_of_factors(&sides[JOBS]);
    return mean_square > faint || learners_exist(&posterior->sampler->learners) ? rank : 0;
}

static Floats factors_of(Floats rows)
{
    return (Floats){rows.values + 1, rows.rows, rows.columns - 1, rows.stride};
}

/* The covariance, over a sample of the ids, of the factors that the basis does not explain. */
static Matrix unexplained(Floats factors, Matrix basis, Matrix loadings, size_t ids)
{
    size_t step = ids / RESIDUAL_ROWS + 1, count = (ids + step - 1) / step;
    Matrix rest =
        multiply((Matrix){basis.values, count, basis.columns, basis.stride * step}, loadings);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < factors.columns; k++)
            matrix_row(rest, i)[k] =
                (factors.values[i * step * factors.stride + k] - matrix_row(rest, i)[k]) /
                sqrt((double)count);
    return cross_product(rest, rest);
}

/* The mean product, over a side's rows, of two mixtures of its factors. */
static double mean_product(Matrix covariance, const double *first, const double *second)
{
    double sum = 0;
    for (size_t k = 0; k < covariance.rows; k++)
        for (size_t l = 0; l < covariance.columns; l++)
            sum += first[k] * matrix_row(covariance, k)[l] * second[l];
    return sum;
}

static void random_mixture(Matrix covariance, Random *random, double *mixture)
{
    size_t width = covariance.rows;
    double *root = NEW_ZEROED(double, system_length(width));
    for (size_t k = 0; k < width; k++)
        memcpy(root + packed_index(k, 0), matrix_row(covariance, k), (k + 1) * sizeof(double));
    system_factorise(root, width, 1e-9);
    for (size_t column = 0; column < width; column++) {
        double sign = random_bits(random) & 1 ? 1 : -1;
        for (size_t k = column; k < width; k++)
            mixture[k] += sign * root[packed_index(k, column)];
    }
}

/*
 * The last output is one random mixture of the factors, less what lies along the kept ones. A draw
 * knows a faint one's direction only roughly, so what is left is scaled to the size it should have.
 */
static void set_projection(Matrix projection, const Alignment *alignment, int side,
                           const Matrix loadings[SIDES], const Matrix rests[SIDES], Random *random)
{
    Matrix own = loadings[side], other = loadings[!side], all = cross_product(own, own);
    size_t width = own.columns, rank = alignment->rank;
    double mixture[MOST_WIDTH] = {0}, idle[MOST_WIDTH];
    add_doubles(all.values, rests[side].values, width * width * sizeof(double));
    random_mixture(rests[!side], random, mixture);
    memcpy(idle, mixture, sizeof idle);
    for (size_t l = 0; l < rank; l++) {
        const double *kept = matrix_row(other, l);
        double along = 0;
        for (size_t k = 0; k < width; k++)
            along += matrix_row(own, l)[k] * mixture[k];
        along *= alignment->values[l] /
                 fmax(mean_product(all, kept, kept), pow(alignment->values[l], 2));
        for (size_t k = 0; k < width; k++) {
            matrix_row(projection, k + 1)[l + 1] = kept[k] / sqrt(alignment->values[l]);
            idle[k] -= along * kept[k];
        }
    }
    double scale = sqrt(fmin(fmax(mean_product(rests[side], mixture, mixture), 0) /
                                 fmax(mean_product(all, idle, idle), 1e-300),
                             1));
    projection.values[0] = 1;
    for (size_t k = 0; k < width; k++)
        matrix_row(projection, k + 1)[rank + 1] = scale * idle[k];
}

static void align_draw(Alignment *alignment, Block block, size_t draw, Random *random)
{
    const Posterior *posterior = alignment->posterior;
    size_t rank = alignment->rank, width = posterior->rank;
    for (int side = 0; side < SIDES; side++)
        alignment->projections[side][draw] = matrix_new(width + 1, rank + 2);
    Scope scope = scope_open();
    Matrix loadings[SIDES], rests[SIDES];
    for (int side = 0; side < SIDES; side++) {
        Floats factors = factors_of(rows_in_block(drawn_rows(posterior, side, draw), block, side));
        size_t ids = posterior->sampler->sides[side].count;
        loadings[side] = matrix_transposed(floats_cross_product(factors, alignment->bases[side]));
        matrix_copy(loadings[side], loadings[side], 1 / (double)ids);
        rests[side] =
            unexplained(factors, alignment->bases[side], loadings[side], LESSER(ids, factors.rows));
    }
    for (int side = 0; side < SIDES; side++)
        set_projection(alignment->projections[side][draw], alignment, side, loadings, rests,
                       random);
    for (size_t at = 0; at < width * width; at++)
        alignment->stray_variance +=
            rests[WORKERS].values[at] * rests[JOBS].values[at] / posterior->whole_draws;
    for (size_t k = 0; k < rank; k++)
        for (size_t l = 0; l < rank; l++) {
            double core = k == l ? -alignment->values[k] : 0;
            for (size_t at = 0; at < width; at++)
                core += matrix_row(loadings[WORKERS], k)[at] * matrix_row(loadings[JOBS], l)[at];
            alignment->core_variances[WORKERS][l] +=
                core * core / alignment->values[l] / posterior->whole_draws;
            alignment->core_variances[JOBS][k] +=
                core * core / alignment->values[k] / posterior->whole_draws;
        }
    scope_close(scope);
}

static Alignment align_block(const Posterior *posterior, Block block, double variance, size_t most)
{
    Svd svd = posterior_svd(posterior, block);
    size_t rank = rank_to_keep(posterior, svd, variance);
    rank = LESSER(rank, most);
    Alignment alignment = {
        .posterior = posterior,
        .bases = {matrix_columns(svd.left, 0, rank), matrix_columns(svd.right, 0, rank)},
        .values = svd.values,
        .rank = rank};
    for (int side = 0; side < SIDES; side++) {
        alignment.of_contexts[side] = alignment.projections[side] =
            NEW(Matrix, posterior->whole_draws);
        alignment.core_variances[side] = NEW_ZEROED(double, rank);
    }
    Random random = random_stream(0, STREAM_PROBES, 2);
    for (size_t draw = 0; draw < posterior->whole_draws; draw++)
        align_draw(&alignment, block, draw, &random);
    return alignment;
}

/* The factors of the parts that are marked, side by side, and the dropped factor of the first of
 * them. */
static Matrix *joined_projections(const Posterior *posterior, const Alignment parts[2], int side,
                                  bool with_first, bool with_second)
{
    size_t rank = parts[0].rank + parts[1].rank, rows = posterior->rank + 1;
    Matrix *projections = NEW(Matrix, posterior->whole_draws);
    for (size_t draw = 0; draw < posterior->whole_draws; draw++) {
        Matrix joined = projections[draw] = matrix_new(rows, rank + 2);
        joined.values[0] = 1;
        for (size_t k = 1; k < rows; k++) {
            const double *first = matrix_row(parts[0].projections[side][draw], k),
                         *second = matrix_row(parts[1].projections[side][draw], k);
            memcpy(matrix_row(joined, k) + 1, first + 1,
                   with_first * parts[0].rank * sizeof(double));
            memcpy(matrix_row(joined, k) + 1 + parts[0].rank, second + 1,
                   with_second * parts[1].rank * sizeof(double));
            matrix_row(joined, k)[rank + 1] =
                with_first ? first[parts[0].rank + 1] : second[parts[1].rank + 1];
        }
    }
    return projections;
}

static double *joined_numbers(const Alignment parts[2], const double *first, const double *second)
{
    double *numbers = NEW_ZEROED(double, parts[0].rank + parts[1].rank);
    copy_bytes(numbers, first, parts[0].rank * sizeof(double));
    if (second)
        copy_bytes(numbers + parts[0].rank, second, parts[1].rank * sizeof(double));
    return numbers;
}

/* The mean and the variance of a mixture of the draws and of no factors at all. */
static void weigh_by_chance(Alignment *alignment, Interaction interaction)
{
    double chance = interaction.chance, *values = CLONE(double, alignment->values, alignment->rank);
    for (size_t k = 0; k < alignment->rank; k++) {
        values[k] *= chance;
        for (int side = 0; side < SIDES; side++) {
            alignment->core_variances[side][k] *= chance;
            for (size_t draw = 0; draw < alignment->posterior->whole_draws; draw++) {
                Matrix column = matrix_columns(alignment->projections[side][draw], k + 1, 1);
                matrix_copy(column, column, sqrt(chance));
            }
        }
    }
    alignment->values = values;
    alignment->stray_variance +=
        (alignment->rank > 0) * chance * (1 - chance) * interaction.mean_square;
    alignment->factor_error = interaction.error;
}

/* What contexts add to the two sides is never multiplied, so the workers' part gets factors of its
 * own. */
Alignment align(const Posterior *posterior, double variance)
{
    const Side *sides = posterior->sampler->sides;
    size_t workers = sides[WORKERS].count, contexts = posterior->sides[WORKERS].rows - workers;
    Alignment parts[2];
    parts[0] = align_block(posterior, (Block){{0, 0}, {workers, posterior->sides[JOBS].rows}},
                           variance, MOST_SAMPLED_RANK);
    weigh_by_chance(&parts[0], interaction_of(&posterior->evidence, posterior->sampler));
    if (contexts == 0)
        return parts[0];
    parts[1] = align_block(posterior, (Block){{workers, 0}, {contexts, sides[JOBS].count}},
                           variance, MOST_RANK_WITH_COLUMNS - parts[0].rank);
    Alignment both = parts[0];
    both.rank += parts[1].rank;
    both.values = joined_numbers(parts, parts[0].values, parts[1].values);
    for (int side = 0; side < SIDES; side++) {
        both.bases[side] = matrix_new(sides[side].count, both.rank);
        for (int part = 0; part <= side; part++)
            matrix_copy(matrix_columns(both.bases[side], part * parts[0].rank, parts[part].rank),
                        matrix_rows(parts[part].bases[side], 0, sides[side].count), 1);
        both.projections[side] = joined_projections(posterior, parts, side, true, side == JOBS);
        both.of_contexts[side] =
            joined_projections(posterior, parts, side, side == JOBS, side == WORKERS);
        both.core_variances[side] = joined_numbers(parts, parts[0].core_variances[side], NULL);
    }
    return both;
}
