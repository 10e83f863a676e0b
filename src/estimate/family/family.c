#include "estimate/family/family.h"

#include <stdio.h>

const Family *const FAMILIES[FAMILY_COUNT] = {[FAMILY_NORMAL] = &NORMAL_FAMILY,
                                              [FAMILY_BINARY] = &BINARY_FAMILY,
                                              [FAMILY_POSITIVE] = &POSITIVE_FAMILY,
                                              [FAMILY_BOUNDED] = &BOUNDED_FAMILY};

ScaledFamily plain_family(FamilyId family)
{
    return (ScaledFamily){family, {FAMILIES[family]->link, 0, 1}};
}

bool family_admits(ScaledFamily scaled_family, Summary pair)
{
    const Family *family = FAMILIES[scaled_family.family];
    double mean = scale_mean(scaled_family.scale, pair.mean), unit = scaled_family.scale.unit;
    if (!(mean >= family->floor && mean <= family->ceiling))
        return false;
    /* Rewards on the two limits have the widest spread that a mean allows. */
    return mean == family->floor ? pair.spread == 0
                                 : pair.spread / pair.weight / unit / unit <=
                                       (mean - family->floor) * (family->ceiling - mean) + 1e-9;
}

void check_rewards(ScaledFamily scaled_family, const Pairs *history)
{
    const Family *family = FAMILIES[scaled_family.family];
    Scale scale = scaled_family.scale;
    for (Cell cell = {0}; family->link != LINK_IDENTITY && next_cell(&history->pattern, &cell);) {
        Summary pair = pairs_summary(history, cell.number);
        if (family_admits(scaled_family, pair))
            continue;
        char rule[80];
        if (isfinite(family->ceiling))
            snprintf(rule, sizeof rule, "from %.15g to %.15g", scale.origin,
                     scale.origin + scale.unit);
        else
            snprintf(rule, sizeof rule, "of %.15g or %s", scale.origin,
                     scale.unit > 0 ? "more" : "less");
        fail(FAULT_ARGUMENT,
             "family '%s' needs rewards %s, but worker \"%s\" and job \"%s\" have %s%.15g",
             family->name, rule, id_label(ids_at(&history->ids[WORKERS], cell.row)),
             id_label(ids_at(&history->ids[JOBS], cell.column)),
             pair.spread > 0 ? "others, with the mean " : "", pair.mean);
    }
}

double reward_variance(const Model *model, double mean)
{
    const RewardShape *shape = &model->shape;
    return model->family == FAMILY_NORMAL ? model->noise_sd * model->noise_sd
                                          : mean * (shape->linear + mean * shape->quadratic);
}

Forecast forecast_of(const Model *model, uint32_t worker, uint32_t job)
{
    return (Forecast){model_estimate(model, worker, job), model_std_error(model, worker, job),
                      model_variance_factor(model, worker, job)};
}

void reward_interval(const Model *model, Forecast forecast, double level, double ends[2])
{
    Scale scale = model->scale;
    double tail = fmax((1 - level) / 2, 0x1p-53);
    forecast.mean = scale_mean(scale, forecast.mean);
    forecast.std_error =
        hypot(forecast.std_error / scale.unit,
              link_spread(scale.link, forecast.mean, luck_variance_of(&model->past)));
    double low = FAMILIES[model->family]->quantile(model, forecast, tail),
           high = fmax(FAMILIES[model->family]->quantile(model, forecast, 1 - tail), low);
    ends[scale.unit < 0] = scale.origin + scale.unit * low;
    ends[scale.unit > 0] = scale.origin + scale.unit * high;
}
