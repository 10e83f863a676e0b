/* The nuclear fit against the optimality conditions of its objective. */
#include "estimate/complete.h"
#include "samples.h"

/* weight * (reward - estimate), and 0 where nothing was observed. */
static Matrix residuals_of(const Model *model, const Pairs *history)
{
    Matrix residuals = matrix_new(history->ids[WORKERS].count, history->ids[JOBS].count);
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        Summary summary = pairs_summary(history, cell.number);
        matrix_row(residuals, cell.row)[cell.column] =
            summary.weight * (summary.mean - model_estimate(model, cell.row, cell.column));
    }
    return residuals;
}

/* R V = lambda U and R' U = lambda V, and the like for the effects and the mean. */
static void check_stationary(const Model *model, Matrix residuals, bool effects, double tolerance)
{
    for (int side = 0; side < SIDES; side++) {
        double effect_sum = 0;
        for (uint32_t i = 0; i < model->ids[side].count; i++) {
            effect_sum += model_row(model, side, i)[0];
            for (uint32_t k = !effects; k <= model->rank; k++) {
                double pull = 0;
                for (uint32_t other = 0; other < model->ids[!side].count; other++)
                    pull += (side == WORKERS ? matrix_row(residuals, i)[other]
                                             : matrix_row(residuals, other)[i]) *
                            (k ? model_row(model, !side, other)[k] : 1);
                CHECK_NEAR(pull,
                           (k ? model->lambda : model->effect_penalty[side]) *
                               model_row(model, side, i)[k],
                           tolerance);
            }
        }
        CHECK_NEAR(effect_sum, 0, tolerance);
    }
}

TEST(nuclear_meets_its_optimality_conditions)
{
    FOR_SEEDS(12)
    {
        Random random = test_random();
        uint32_t workers = (uint32_t[]){20, 12, 30}[current_seed % 3];
        Pairs *history =
            noisy_sample(gaussian_model(workers, 20, 3, &random), 0.6, 0.5, 3, &random);
        FitOptions options = fit_defaults(METHOD_NUCLEAR);
        options.effects = current_seed % 2;
        options.rank = current_seed < 8 ? 12 : 2;
        options.lambda = 6;
        Model *model = complete(history, &options);
        Matrix residuals = residuals_of(model, history);
        CHECK(model->converged && model->rank >= 2);
        check_stationary(model, residuals, options.effects, 1e-3);
        /* Below the rank limit, this makes it the global optimum of the convex problem. */
        double values[20];
        symmetric_eigen(cross_product(residuals, residuals), values);
        CHECK(options.rank == 2 ||
              (model->rank < 12 && sqrt(values[19]) <= options.lambda * (1 + 1e-4)));
    }
}

TEST(nuclear_on_a_full_matrix_shrinks_its_singular_values)
{
    Matrix rewards = matrix_new(4, 6);
    for (size_t k = 0; k < 4; k++)
        matrix_row(rewards, k)[k + 1] = 8.0 - 2.0 * (double)k;
    FitOptions options = fit_defaults(METHOD_NUCLEAR);
    options.rank = 4;
    options.lambda = 3;
    options.effects = false;
    Model *model = complete(pairs_of_matrix(rewards), &options);
    Matrix estimates = matrix_of_model(model);
    CHECK(model->rank == 3);
    for (size_t cell = 0; cell < 24; cell++)
        CHECK_NEAR(estimates.values[cell], fmax(rewards.values[cell] - 3, 0), 1e-5);
}
