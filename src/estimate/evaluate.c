#include "estimate/evaluate.h"

#include "data/changes.h"
#include "data/log_builder.h"
#include "estimate/setting.h"

/* The share of the factors' common uncertainty that the ids' own variances do not hold already. */
static const double FACTOR_UNCERTAINTY = 0.25;
/* The same for a model that today's sampler did not make, and so has no stored_draw_unit. */
static const double OTHERS_FACTOR_UNCERTAINTY = 0.1;
/* The relative uncertainty about factors of contexts of which the data say nothing. */
static const double UNCERTAINTY_OF_PRIOR = 0.75;

/* Each observation's quantity as its mean, times the sign.  */
static Pairs quantities(const Pairs *matching, double sign, bool timed)
{
    Pairs rows = *observations_in(matching);
    double *signed_weights = NEW(double, pairs_count(&rows));
    for (Cell cell = {0}; next_cell(&rows.pattern, &cell);)
        signed_weights[cell.number] = sign * numbers_at(&rows.weight, cell.number);
    rows.mean = numbers_doubles(signed_weights);
    rows.weight = rows.row_weight = numbers_constant(1);
    rows.spread = numbers_constant(0);
    rows.log = matching->log ? CLONE(Log,
                                     (&(Log){rows, timed ? matching->log->clock : CLOCK_NONE,
                                             timed ? matching->log->times : numbers_constant(0),
                                             matching->log->contexts}),
                                     1)
                             : NULL;
    return rows;
}

static const Pairs *difference_of(const Pairs *matching, const Pairs *baseline)
{
    /* A time that only one of them has would count as a gain. */
    bool timed = has_times(matching) && (!baseline || has_times(baseline));
    Pairs parts[] = {quantities(matching, 1, timed),
                     baseline ? quantities(baseline, -1, timed) : *pairs_none(matching->ids)};
    if (!parts[0].log && !parts[1].log)
        return pairs_merge(&parts[0], &parts[1]);
    LogBuilder *builder = log_begin();
    log_add_history(builder, &parts[0], NULL, 1);
    log_add_history(builder, &parts[1], NULL, 1);
    return log_finish(builder);
}

/* Sums of standard deviations: those that are shared add up, and the rest in squares. */
typedef struct {
    const Model *model;
    Matrix shared[SIDES]; /* for each number of each id */
    double own, of_levels, of_factors, of_pair_effects;
    /* By draw, from ids that columns describe: in all; and by partner, through the dropped factors.
     */
    double stored[STORED_DRAWS];
    Matrix idle[SIDES];
} Uncertainties;

/* Adds what an output shares with other ids' and other contexts', and returns its variance. */
static double add_stored_draws(const Model *model, const Setting *setting, int side, uint32_t id,
                               size_t output, double times, double *sums)
{
    const StoredDraws *stored_draws[] = {
        setting ? &setting->added[side].stored_draws[output] : NULL,
        id == NO_ID ? (setting ? &setting->newcomers[side].stored_draws[output] : NULL)
        : model->stored_draws[side]
            ? &model->stored_draws[side][(size_t)id * (learned_rank(model) + 2) + output]
            : NULL};
    double variance = 0;
    for (size_t at = 0; at < LENGTH_OF(stored_draws); at++) {
        double deviations[STORED_DRAWS] = {0};
        if (stored_draws[at])
            add_stored_draw(deviations, *stored_draws[at],
                            stored_draw_unit_of(model, output) *
                                (setting && output > 0 && output <= learned_rank(model)
                                     ? sqrt(model->marginal.scale / setting->marginal.scale)
                                     : 1));
        for (int draw = 0; stored_draws[at] && draw < STORED_DRAWS; draw++) {
            sums[draw] += times * deviations[draw] / sqrt(STORED_DRAWS);
            variance += deviations[draw] * deviations[draw] / STORED_DRAWS;
        }
    }
    return variance;
}

/* Returns the pair's estimate. */
static double add_pair(Uncertainties *uncertainties, const Setting *setting,
                       const uint32_t at[SIDES], const uint32_t id[SIDES], double quantity)
{
    const Model *model = uncertainties->model;
    PlacedPair pair;
    place_pair(model, setting, id[WORKERS], id[JOBS], &pair);
    double error = pair.forecast.std_error,
           whole = pair.variance + model_pair_variance(model, id[WORKERS], id[JOBS]);
    double unseen =
        fabs(model->scale.unit) *
        link_spread(model->scale.link, link_mean(model->scale.link, pair.formula), whole);
    /* A pair with a score of its own leans on the formula about as much as its variance has fallen.
     */
    double lean = unseen > error ? pow(error / unseen, 2) : 1,
           slope = whole > 0 ? lean * unseen / sqrt(whole) : 0;
    double shared = 0, interaction = 0;
    for (int side = 0; side < SIDES; side++) {
        const double *variances = pair.variances[side], *theirs = pair.rows[!side];
        shared +=
            slope * slope *
            add_stored_draws(model, setting, side, id[side], learned_rank(model) + 1,
                             quantity * slope, matrix_row(uncertainties->idle[!side], at[!side]));
        double of_pairs = model->stray_variance / 2 + (setting ? setting->added[side].idle : 0);
        for (uint32_t k = 0; k <= learned_rank(model); k++) {
            double along = slope * (k == 0 ? 1 : theirs[k]),
                   all = k == 0 ? fmax(variances[0] - of_pairs, 0) : variances[k],
                   common = add_stored_draws(model, setting, side, id[side], k, quantity * along,
                                             uncertainties->stored);
            matrix_row(uncertainties->shared[side], at[side])[k] +=
                quantity * along * sqrt(fmax(all - common, 0));
            shared += along * along * all;
            interaction += side == WORKERS && k > 0 ? theirs[k] * pair.rows[side][k] : 0;
        }
    }
    uncertainties->own =
        hypot(uncertainties->own, quantity * sqrt(fmax(error * error - shared, 0)));
    uncertainties->of_levels += quantity * slope * pair.rows[WORKERS][0];
    uncertainties->of_factors += quantity * slope * interaction;
    uncertainties->of_pair_effects +=
        quantity * lean *
        (pair.forecast.mean -
         clamp(scale_reward(model->scale, pair.formula), model->lower, model->upper));
    return pair.forecast.mean;
}

/* Whether the next observation is the same match in the same context. */
static bool is_repeated(const Pairs *difference, Cell cell)
{
    Cell next = cell;
    return difference->log && next_cell(&difference->log->rows.pattern, &next) &&
           next.row == cell.row && next.column == cell.column &&
           numbers_at(&difference->log->times, cell.number) ==
               numbers_at(&difference->log->times, next.number) &&
           columns_digest(&difference->log->contexts, cell.number) ==
               columns_digest(&difference->log->contexts, next.number);
}

/* The mean square of a side's k-th factor, and its mean variance. */
typedef struct {
    double square, variance;
} FactorSize;

static FactorSize factor_size(const Model *model, int side, uint32_t k)
{
    FactorSize size = {0, 0};
    for (uint32_t i = 0; i < model->ids[side].count; i++) {
        size.square += pow(model_row(model, side, i)[k], 2) / model->ids[side].count;
        size.variance +=
            model->variances[side][model_offset(model, side, i) + k] / model->ids[side].count;
        check_cancel_at(i);
    }
    return size;
}

/*
 * Where contexts have factors, the draws show the uncertainty about their size, but never that
 * there may be none: the prior keeps them about as large as could just be detected. That counts as
 * far as the ids' factors are the prior's. A side's mean square stands for its partners', which is
 * alike.
 */
static double uncertainty_of_contexts(const Model *model)
{
    double signal = 1e-300, noise = 0;
    for (uint32_t k = 1; k <= learned_rank(model); k++)
        for (int side = 0; side < SIDES; side++) {
            FactorSize size = factor_size(model, side, k);
            signal += size.square * size.square;
            noise += size.square * size.variance;
        }
    return UNCERTAINTY_OF_PRIOR * pow(noise / (signal + noise), 2);
}

/* The relative uncertainty about the size of all the factors together, which is greater the weaker
 * they are. */
static double uncertainty_of_factors(const Model *model)
{
    double signal = 0, noise = 0;
    if (model->factor_error > 0)
        return model->factor_error;
    if (model->contexts && model->contexts->surfaces[JOBS].draws > 0)
        return uncertainty_of_contexts(model);
    for (uint32_t k = 1; k <= learned_rank(model); k++) {
        FactorSize workers = factor_size(model, WORKERS, k), jobs = factor_size(model, JOBS, k);
        signal += workers.square * jobs.square;
        noise += workers.variance * (jobs.square + jobs.variance) + jobs.variance * workers.square;
    }
    double ids = (double)model->ids[WORKERS].count + model->ids[JOBS].count,
           odds = fmin((noise + model->stray_variance) / signal, 1e6);
    return signal > 0 ? fmin(sqrt((model->stored_draw_unit > 0 ? FACTOR_UNCERTAINTY
                                                               : OTHERS_FACTOR_UNCERTAINTY) *
                                  odds * (1 + odds) / ids),
                             1)
                      : 0;
}

/* All workers' effects are shrunk by one variance, so as far as they are shrunk they err together.
 */
static double uncertainty_of_levels(const Model *model)
{
    if (model->factor_error == 0)
        return 0;
    FactorSize size = factor_size(model, WORKERS, 0);
    double odds = size.square / fmax(size.variance - model->stray_variance / 2, 1e-300);
    return sqrt(2 / (odds * model->ids[WORKERS].count + 2) / (1 + odds));
}

Worth evaluate(const Model *model, const Pairs *matching, const Pairs *baseline)
{
    const Pairs *difference = difference_of(matching, baseline),
                *rows = observations_in(difference);
    Uncertainties uncertainties = {.model = model};
    SettingReader *settings = settings_of_history(model, difference);
    const uint32_t *index[SIDES];
    for (int side = 0; side < SIDES; side++) {
        index[side] = ids_locate(&difference->ids[side], &model->ids[side]);
        uncertainties.shared[side] = matrix_new(difference->ids[side].count, model->rank + 1);
        uncertainties.idle[side] = matrix_new(
            difference->ids[side].count, model->stored_draws[!side] || settings ? STORED_DRAWS : 0);
    }
    Changes changes = changes_over(model->changes, difference->ids);
    double total = 0, quantity = 0;
    for (Cell cell = {0}; next_cell(&rows->pattern, &cell);) {
        quantity += numbers_at(&rows->mean, cell.number) * numbers_at(&rows->weight, cell.number);
        if (is_repeated(difference, cell))
            continue;
        uint32_t id[SIDES] = {index[WORKERS][cell.row], index[JOBS][cell.column]};
        total += quantity * (add_pair(&uncertainties, setting_at(settings, cell.number),
                                      (uint32_t[]){cell.row, cell.column}, id, quantity) +
                             change_at(&changes, cell.row, cell.column));
        quantity = 0;
    }
    double error =
        hypot(hypot(uncertainties.own, uncertainties.of_levels * uncertainty_of_levels(model)),
              hypot(uncertainties.of_factors * uncertainty_of_factors(model),
                    uncertainties.of_pair_effects * fmin(model->pair_variance_error, 1)));
    const Matrix parts[] = {uncertainties.shared[WORKERS],
                            uncertainties.shared[JOBS],
                            uncertainties.idle[WORKERS],
                            uncertainties.idle[JOBS],
                            {uncertainties.stored, 1, STORED_DRAWS, STORED_DRAWS}};
    for (const Matrix *part = parts; part < parts + LENGTH_OF(parts); part++)
        for (size_t at = 0; at < part->rows * part->columns; at++) {
            error = hypot(error, part->values[at]);
            check_cancel_at(at);
        }
    if (!isfinite(total) || !isfinite(error))
        fail(FAULT_RANGE, "value out of range: the total overflowed");
    return (Worth){total, error};
}
