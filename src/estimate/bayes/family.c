#include "estimate/bayes/family.h"

const Family *const FAMILIES[LINK_COUNT] = {
    [LINK_IDENTITY] = &NORMAL_FAMILY, [LINK_LOGIT] = &BINARY_FAMILY, [LINK_LOG] = &POSITIVE_FAMILY};

static bool find_refused(const Family *family, const Pairs *history, Cell *cell)
{
    for (*cell = (Cell){0}; next_cell(&history->pattern, cell);)
        if (!family->admits(pairs_summary(history, cell->number)))
            return true;
    return false;
}

void check_rewards(const Family *family, const Pairs *history)
{
    Cell cell;
    if (!find_refused(family, history, &cell))
        return;
    Summary pair = pairs_summary(history, cell.number);
    fail(FAULT_ARGUMENT,
         "family '%s' needs rewards %s, but worker \"%s\" and job \"%s\" have %s%.15g",
         family->name, family->rule, id_label(ids_at(&history->ids[WORKERS], cell.row)),
         id_label(ids_at(&history->ids[JOBS], cell.column)),
         pair.spread > 0 ? "others, with the mean " : "", pair.mean);
}

const Family *family_for(const Pairs *history, const Weighting *weighting,
                         const FitOptions *options)
{
    if (options->family != FAMILY_AUTO)
        return FAMILIES[options->family];
    /* Whoever gives the noise, or drops the effects, means a plain sum of terms. */
    if (options->noise_sd != NOT_SET || !options->effects)
        return &NORMAL_FAMILY;
    double lowest, highest;
    numbers_range(&history->mean, pairs_count(history), &lowest, &highest);
    Cell cell;
    for (int link = LINK_IDENTITY + 1; link < LINK_COUNT && lowest < highest; link++)
        if (!find_refused(FAMILIES[link], history, &cell) &&
            FAMILIES[link]->suits(history, weighting))
            return FAMILIES[link];
    return &NORMAL_FAMILY;
}

void reward_interval(const Model *model, uint32_t worker, uint32_t job, double level,
                     double ends[2])
{
    Forecast forecast = {model_estimate(model, worker, job), model_std_error(model, worker, job),
                         model_scatter(model, worker, job)};
    double tail = fmax((1 - level) / 2, 0x1p-53);
    ends[0] = FAMILIES[model->link]->quantile(model, forecast, tail);
    ends[1] = fmax(FAMILIES[model->link]->quantile(model, forecast, 1 - tail), ends[0]);
}
