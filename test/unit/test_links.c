/* The links against libm, and the quantiles against closed forms and published tables. */
#include "base/quantiles.h"
#include "estimate/family/marginal.h"
#include "match/score_matrix.h"
#include "samples.h"

TEST(links_agree_with_libm)
{
    Random random = test_random();
    for (int i = 0; i < 10000; i++) {
        double score = (i % 2 ? 30 : 280) * (2 * random_uniform(&random) - 1);
        CHECK_NEAR(link_mean(LINK_LOG, score) / exp(score), 1, 2e-14);
        CHECK_NEAR(link_score(LINK_LOG, link_mean(LINK_LOG, score)), score, 1e-12);
        if (i % 2)
            CHECK_NEAR(link_mean(LINK_LOGIT, score) * (1 + exp(-score)), 1, 2e-14);
    }
    CHECK(link_mean(LINK_LOGIT, -1e130) > 0 && link_mean(LINK_LOGIT, 1e130) < 1);
    CHECK(link_mean(LINK_LOG, -1e130) > 0 && isfinite(link_mean(LINK_LOG, 1e130)));
}

static double expected_rate(double score, double variance)
{
    double sum = 0, all = 0;
    for (int step = -400; step <= 400; step++) {
        double deviate = step / 50.0, weight = exp(-deviate * deviate / 2);
        sum += weight / (1 + exp(-score - sqrt(variance) * deviate));
        all += weight;
    }
    return sum / all;
}

/* Most of a row may lie far out in a tail, and its few close calls must still be right. */
TEST(a_marginal_score_gives_the_expected_rate)
{
    FOR_SEEDS(60)
    {
        Random random = test_random();
        double centre = 24 * random_uniform(&random) - 12, spread = 1 + 5 * random_uniform(&random),
               variance = 12 * random_uniform(&random);
        Marginal marginal = marginal_of(LINK_LOGIT, centre, spread, variance);
        for (int deviate = -2; deviate <= 2; deviate++)
            CHECK_NEAR(
                link_mean(LINK_LOGIT, centre + marginal.shift + marginal.scale * deviate * spread),
                expected_rate(centre + deviate * spread, variance), 0.06);
    }
    Marginal rare = marginal_of(LINK_LOGIT, -12, 1, 1);
    CHECK_NEAR(link_mean(LINK_LOGIT, -12 + rare.shift) / expected_rate(-12, 1), 1, 0.01);
}

TEST(kernels_give_the_bits_of_predict_under_every_link)
{
    FOR_SEEDS(30)
    {
        Random random = test_random();
        Model *model = gaussian_model(5, 70, current_seed % 7, &random);
        model->scale = sample_scale(current_seed);
        model->mean = current_seed % 4 ? 0 : 300 * random_normal(&random);
        MarketTerms terms = open_terms();
        Market market = market_of(&terms, model->ids);
        ScoreMatrix matrix;
        score_matrices(&market, &(Scores){.model = model}, 1, WORKERS, &matrix);
        ScoreRow row = score_row_new(&matrix);
        for (uint32_t worker = 0; worker < matrix.rows; worker++) {
            score_row_load(&matrix, worker, &row);
            for (uint32_t job = 0; job < matrix.columns; job++)
                CHECK(row.scores[job] == model_estimate(model, worker, job));
        }
    }
}

TEST(quantiles_are_those_of_the_tables)
{
    CHECK_NEAR(normal_quantile(0.975), 1.959963985, 1e-8);
    CHECK_NEAR(normal_quantile(0.001), -3.090232306, 1e-8);
    CHECK_NEAR(gamma_quantile(0.9, 1), log(10), 1e-9);
    /* Chi-squared with n degrees of freedom is n times a gamma of mean 1 and shape n / 2. */
    CHECK_NEAR(gamma_quantile(0.95, 0.5), 3.841459, 1e-5);
    CHECK_NEAR(10 * gamma_quantile(0.025, 5), 3.246973, 1e-5);
    CHECK_NEAR(100 * gamma_quantile(0.975, 50), 129.5612, 1e-3);
    CHECK_NEAR(1000 * gamma_quantile(0.95, 500), 1074.679, 1e-2);
}
