/* The kernels, random numbers and SVD against plain formulas. */
#include "base/kernels.h"
#include "estimate/observations.h"
#include "samples.h"

TEST(normals_and_gammas_have_the_right_moments)
{
    enum { DRAWS = 400000 };
    Random random = test_random();
    double squares = 0, below_one = 0, in_tail = 0, small_gamma = 0, large_gamma = 0;
    for (int i = 0; i < DRAWS; i++) {
        double x = random_normal(&random);
        squares += x * x / DRAWS;
        below_one += (x < 1) / (double)DRAWS;
        in_tail += (fabs(x) > 3.7) / (double)DRAWS;
        small_gamma += random_gamma(&random, 0.5) / DRAWS;
        large_gamma += pow(random_gamma(&random, 7), 2) / DRAWS;
    }
    CHECK_NEAR(squares, 1, 0.01);
    CHECK_NEAR(below_one, erfc(-sqrt(0.5)) / 2, 0.002);
    CHECK_NEAR(in_tail, erfc(3.7 * sqrt(0.5)), 8e-5);
    CHECK_NEAR(small_gamma, 0.5, 0.005);
    CHECK_NEAR(large_gamma, 7 * 8, 0.3);
    CHECK(isnan(random_gamma(&random, NAN)));
}

/* Checks that the gradient is zero at each solution, and the squared error that is returned. */
static void check_ridge(uint32_t width)
{
    Random random = test_random();
    Model *truth = gaussian_model(13, 700, width - 1, &random);
    Pairs *history =
        noisy_sample(truth, current_seed % 2 ? 0.9 : 0.01, 1, 1 + current_seed % 3, &random);
    ObservedSide workers =
        observations_of(history, &(Units){.scale = 1, .mean_weight = 1}).side[WORKERS];
    size_t stride = round_up(width, 4);
    double *partners = NEW_ZEROED(double, 700 * stride + TABLE_SLACK),
           *solutions = NEW(double, 13 * stride);
    for (size_t i = 0; i < (size_t)700 * width; i++)
        partners[i / width * stride + i % width] = truth->values[JOBS][i];
    double *precision = NEW(double, (size_t)width *width), *pull = NEW(double, width);
    for (uint32_t i = 0; i < width * width; i++)
        precision[i] = i / width == i % width ? 3 : 0.5;
    for (uint32_t k = 0; k < width; k++)
        pull[k] = random_normal(&random);

    Ridge ridge = ridge_over(&workers, width, (uint32_t)stride, ridge_workspace(width));
    ridge.mean = 0.25;
    ridge.partner_table = partners;
    ridge.precision = precision;
    ridge.pull = pull;
    ridge.solutions = solutions;
    double returned = kernels()->ridge_double(&ridge, 0, 13), squares = 0;
    double tolerance = 1e-9 * (workers.start[13] + 100) / 13;
    for (size_t id = 0; id < 13; id++) {
        double *gradient = CLONE(double, pull, width);
        for (size_t i = 0; i < (size_t)width * width; i++)
            gradient[i / width] -= precision[i] * solutions[id * stride + i % width];
        for (uint32_t at = workers.start[id]; at < workers.start[id + 1]; at++) {
            const double *partner = model_row(truth, JOBS, workers.partner[at]);
            double residual = workers.reward[at] - ridge.mean - partner[0];
            for (size_t k = 0; k < width; k++)
                residual -= (k ? partner[k] : 1) * solutions[id * stride + k];
            for (size_t k = 0; k < width; k++)
                gradient[k] += observed_weight(&workers, at) * residual * (k ? partner[k] : 1);
            squares += observed_weight(&workers, at) * residual * residual;
        }
        for (size_t k = 0; k < width; k++)
            CHECK_NEAR(gradient[k], 0, tolerance);
    }
    CHECK_NEAR(returned, squares, tolerance * 13 * width);
}

TEST(ridge_kernels_solve_the_normal_equations_at_every_width)
{
    FOR_SEEDS(36)
    {
        check_ridge((uint32_t)current_seed + 1);
    }
}

/* Three partners span few of the directions, and every sum rounds the same way throughout. */
TEST(a_draw_fits_very_many_rows_of_few_partners)
{
    enum { PARTNERS = 3, STRIDE = 16, MOST_ROWS = 3 << 20 };
    uint32_t *partner = NEW_ZEROED(uint32_t, MOST_ROWS + PREFETCH_AHEAD);
    float *rewards = NEW(float, MOST_ROWS), *weights = NEW(float, MOST_ROWS);
    FOR_SEEDS(8)
    {
        Random random = test_random();
        uint32_t width = current_seed % 2 ? 8 : 12, rows = current_seed < 2 ? MOST_ROWS : 768,
                 start[RIDGE_BATCH + 1] = {0};
        float table[PARTNERS * STRIDE + TABLE_SLACK] = {0}, ones[STRIDE * RIDGE_BATCH],
                                        zeros[STRIDE * RIDGE_BATCH] = {0},
                                        draws[RIDGE_BATCH * STRIDE];
        for (size_t at = 0; at < PARTNERS; at++)
            random_normals(&random, table + at * STRIDE, width);
        for (size_t at = 0; at < LENGTH_OF(ones); at++)
            ones[at] = 1;
        for (uint32_t i = 0; i < rows; i++) {
            partner[i] = i / (rows / PARTNERS);
            rewards[i] = (float)partner[i];
            weights[i] = 12345.6F;
        }
        for (size_t id = 1; id <= RIDGE_BATCH; id++)
            start[id] = rows;
        kernels()->draw_paths(&(Ridge){width, STRIDE, start, partner, rewards, weights, 0, table,
                                       .work = ridge_workspace(width)},
                              &(PathBatch){0, 1, ones, zeros, NULL, zeros, draws, NULL,
                                           allocate_aligned(paths_work(width, 1), sizeof(float))});
        for (size_t at = 0; at < PARTNERS; at++) {
            double fit = draws[0] + table[at * STRIDE];
            for (size_t k = 1; k < width; k++)
                fit += draws[k] * table[at * STRIDE + k];
            CHECK_NEAR(fit, (double)at, 1e-3);
        }
    }
}

TEST(product_svd_is_orthonormal_and_gives_the_product_back)
{
    FOR_SEEDS(30)
    {
        Random random = test_random();
        uint32_t rows = 1 + random_below(&random, 12), rank = 1 + random_below(&random, 8);
        Model *model = gaussian_model(rows, 9, rank, &random);
        Svd svd = product_svd(model_factors(model, WORKERS), model_factors(model, JOBS));
        CHECK(svd.rank == LESSER(rows, rank));
        Matrix grams[] = {cross_product(svd.left, svd.left), cross_product(svd.right, svd.right)};
        for (size_t i = 0; i < 2 * svd.rank * svd.rank; i++)
            CHECK_NEAR(grams[i % 2].values[i / 2], i / 2 % (svd.rank + 1) == 0, 1e-9);
        for (uint32_t cell = 0; cell < rows * 9; cell++) {
            double sum =
                model_row(model, WORKERS, cell / 9)[0] + model_row(model, JOBS, cell % 9)[0];
            for (size_t k = 0; k < svd.rank; k++)
                sum += matrix_row(svd.left, cell / 9)[k] * svd.values[k] *
                       matrix_row(svd.right, cell % 9)[k];
            CHECK_NEAR(sum, model_estimate(model, cell / 9, cell % 9), 1e-9);
        }
    }
}

TEST(a_rule_is_the_product_of_its_maps)
{
    enum { UNITS = 40 * EQUATION_TILE, MAPS = 3, FIRST = 2 * EQUATION_TILE };
    FOR_SEEDS(40)
    {
        Random random = test_random();
        uint8_t codes[MAPS][UNITS];
        float tables[MAPS][UINT8_MAX + 1], values[UNITS], reach = current_seed % 3 ? 1 : INFINITY;
        CodeMap maps[MAPS];
        for (size_t at = 0; at < MAPS; at++) {
            random_normals(&random, tables[at], UINT8_MAX + 1);
            for (size_t unit = 0; unit < UNITS; unit++)
                codes[at][unit] = (uint8_t)random_bits(&random);
            maps[at] = (CodeMap){codes[at], random_below(&random, 2) ? tables[at] : NULL,
                                 (uint8_t)random_bits(&random), (uint8_t)random_bits(&random)};
        }
        size_t used = current_seed % (MAPS + 1), count = UNITS - FIRST - current_seed;
        kernels()->multiply_maps(maps, used, FIRST, count, reach, values);
        for (size_t unit = 0; unit < count; unit++) {
            double product = 1;
            for (const CodeMap *map = maps; map < maps + used; map++) {
                uint8_t code = map->codes[FIRST + unit];
                product *= map->table ? map->table[code] : (uint8_t)(code - map->low) < map->span;
            }
            CHECK_NEAR(values[unit], clamp(product, -reach, reach), 1e-5);
        }
    }
}
