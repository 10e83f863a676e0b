#include "estimate/bayes/summary/reward_shape.h"

enum { SAMPLED_PAIRS = 4000, RATE_ROUNDS = 8 };

/* The rate at which exp(-rate * mean) gives as many pairs on the floor as there are. */
static double zero_rate(const double *exposures, uint32_t count, double zeros)
{
    double rate = 0;
    for (int round = 0; zeros > 0 && round < RATE_ROUNDS; round++) {
        double expected = 1e-300, slope = 1e-300;
        for (uint32_t i = 0; i < count; i++) {
            expected += exp(-rate * exposures[i]);
            slope += exposures[i] * exp(-rate * exposures[i]);
        }
        rate = clamp(rate + expected / slope * log(expected / zeros), 0, 1e300);
    }
    return rate;
}

void describe_rewards(Model *model, const Pairs *history, const Likelihood *likelihood)
{
    const Noise *noise = &likelihood->noise;
    uint32_t step = pairs_count(history) / SAMPLED_PAIRS + 1, count = 0;
    double *exposures = NEW(double, SAMPLED_PAIRS), zeros = 0, variance = 0, evenness = 0;
    bool whole = true;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        if (cell.number % step != 0)
            continue;
        Summary pair = pairs_summary(history, cell.number);
        double mean = scale_mean(model->scale, model_estimate(model, cell.row, cell.column)),
               rewards = pair.weight / model->unit_weight,
               total = scale_mean(model->scale, pair.mean) * rewards;
        variance += reward_variance(model, mean);
        evenness += noise->evenness[WORKERS][cell.row] * noise->evenness[JOBS][cell.column];
        whole &= fabs(total - rint(total)) <= 1e-6 * fabs(total);
        zeros += total == 0;
        exposures[count++] = mean * rewards;
    }
    if (model->scale.link == LINK_IDENTITY) {
        /* Student's t has its 95% this much farther out than its scale says. */
        model->noise_sd *= 1 + 1.7 * noise->heaviness * evenness / count;
        return;
    }
    model->noise_sd = fabs(model->scale.unit) * sqrt(fmax(variance, 0) / count);
    model->shape.whole = whole;
    model->shape.zero_rate = model->scale.link == LINK_LOG ? zero_rate(exposures, count, zeros) : 0;
}
