#include "estimate/extend.h"

#include "data/limits.h"
#include "data/model_union.h"
#include "estimate/bayes/family.h"
#include "estimate/bayes/outliers.h"
#include "estimate/bayes/pair_effects.h"
#include "estimate/likeness.h"
#include "estimate/newcomer.h"

enum { SAMPLED_IDS = 20000 };

/* The new ids of one side, and whom they met. */
typedef struct {
    Ids ids;
    uint32_t *start;
    Meeting *meetings;
} Arrivals;

static Arrivals arrivals_of(const Model *model, const Ids *all, const Pairs *history, int side)
{
    Arrivals arrivals = {.ids = ids_without(all, &model->ids[side])};
    const uint32_t *own = ids_locate(&history->ids[side], &arrivals.ids),
                   *partner = ids_locate(&history->ids[!side], &model->ids[!side]);
    uint32_t *next = NEW_ZEROED(uint32_t, arrivals.ids.count + 2);
    for (int pass = 0; pass < 2; pass++) {
        for (Cell cell = {0}; arrivals.ids.count > 0 && next_cell(&history->pattern, &cell);) {
            uint32_t id = own[side == WORKERS ? cell.row : cell.column],
                     met = partner[side == WORKERS ? cell.column : cell.row];
            if (id == NO_ID || met == NO_ID)
                continue;
            if (pass == 0)
                next[id + 2]++;
            else
                arrivals.meetings[next[id + 1]++] =
                    (Meeting){met, numbers_at(&history->mean, cell.number),
                              numbers_at(&history->weight, cell.number)};
        }
        for (uint32_t i = 0; pass == 0 && i < arrivals.ids.count; i++)
            next[i + 2] += next[i + 1];
        if (pass == 0)
            arrivals.meetings = NEW(Meeting, next[arrivals.ids.count + 1]);
    }
    arrivals.start = next;
    return arrivals;
}

/* How the known ids differ: the average newcomer's variances, with the covariances of a sample. */
static Matrix covariance_of_ids(const Model *model, int side, double *mean)
{
    size_t width = model->rank + 1, step = model->ids[side].count / SAMPLED_IDS + 1,
           count = (model->ids[side].count + step - 1) / step;
    Matrix rows = matrix_new(count, width);
    matrix_copy(rows, (Matrix){model->values[side], count, width, step * width},
                1 / sqrt((double)count));
    Matrix covariance = cross_product(rows, rows);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < width; k++)
            mean[k] += matrix_row(rows, i)[k] / sqrt((double)count);
    for (size_t k = 0; k < width; k++) {
        for (size_t l = 0; l < k; l++)
            matrix_row(covariance, k)[l] -= mean[k] * mean[l];
        matrix_row(covariance, k)[k] = model->variances[side][model_offset(model, side, NO_ID) + k];
    }
    return covariance;
}

/* Each new id's prior mean, and the variance that its unknown attributes add to its effect and to
 * each pair. */
typedef struct {
    Matrix means, covariance;
    double *effect_doubt, *pair_doubt;
} Priors;

static Priors priors_of(const Model *model, int side, const Ids *ids, const Attributes *attributes)
{
    size_t width = model->rank + 1;
    const Description *description = model->description[side];
    Priors priors = {matrix_new(ids->count, width),
                     {0},
                     NEW_ZEROED(double, ids->count),
                     NEW_ZEROED(double, ids->count)};
    double *mean = NEW_ZEROED(double, width);
    if (!description) {
        priors.covariance = covariance_of_ids(model, side, mean);
        matrix_copy(priors.means, (Matrix){mean, ids->count, width, 0}, 1);
        return priors;
    }
    const Encoding *encoding = &description->encoding;
    Features features = features_of(
        encoding,
        attributes ? attributes : &(Attributes){ids_empty(), ids_empty(), ids_empty(), NULL, 0},
        ids);
    if (encoding->landmarks.rows > 0)
        fill_likenesses(encoding, &features);
    priors.covariance = description->covariance;
    matrix_copy(priors.means,
                (Matrix){matrix_row(description->coefficients, encoding->feature_count), ids->count,
                         width, 0},
                1);
    add_feature_rows(priors.means, &features, description->coefficients, 0,
                     encoding->feature_count);
    for (uint32_t at = 0; at < encoding->field_count; at++) {
        const Field *field = &encoding->fields[at];
        for (uint32_t i = 0; i < ids->count; i++) {
            bool unknown = !features.known[(size_t)at * ids->count + i];
            priors.effect_doubt[i] += unknown * field->on_level * field->on_level;
            priors.pair_doubt[i] += unknown * field->on_fit * field->on_fit;
        }
        check_cancel();
    }
    return priors;
}

static void place_side(Model *extended, const Model *model, int side, const Arrivals *arrivals,
                       const Attributes *attributes)
{
    Priors priors = priors_of(model, side, &arrivals->ids, attributes);
    Newcomers newcomers = newcomers_of(model, side, priors.covariance);
    const uint32_t *place = ids_locate(&arrivals->ids, &extended->ids[side]);
    for (uint32_t i = 0; i < arrivals->ids.count; i++) {
        uint32_t count = arrivals->start[i + 1] - arrivals->start[i];
        report_progress("adding ids", i, arrivals->ids.count);
        if (count == 0 && !model->description[side])
            continue;
        double *row = model_row(extended, side, place[i]),
               *variances = extended->variances[side] + model_offset(extended, side, place[i]);
        memcpy(row, matrix_row(priors.means, i), priors.means.columns * sizeof(double));
        place_newcomer(&newcomers, arrivals->meetings + arrivals->start[i], count,
                       priors.effect_doubt[i], row, variances);
        /* Once rewards shape the posterior of a logarithm, its mode is near the mean's. */
        double left =
            variances[0] / fmax(newcomers.sd[0] * newcomers.sd[0] + priors.effect_doubt[i], 1e-300);
        if (model->link != LINK_IDENTITY)
            allow_for_link(&newcomers, row, variances, model->link == LINK_LOG ? left : 1);
        variances[0] += model->stray_variance / 2 + priors.pair_doubt[i];
    }
}

/* As in pair_effects.h, with the model's own noise. */
static void add_own_scores(Model *extended, const Model *model, const Pairs *history)
{
    bool naive = model->method == METHOD_NAIVE;
    if (model->pair_sd == 0 && !naive)
        return;
    uint32_t *known[SIDES], *place[SIDES];
    for (int side = 0; side < SIDES; side++) {
        known[side] = ids_locate(&history->ids[side], &model->ids[side]);
        place[side] = ids_locate(&history->ids[side], &extended->ids[side]);
    }
    /* A pair_sd that is in doubt is an upper allowance; the median lies this far below it. */
    double before =
        model->pair_sd * model->pair_sd * exp(-model->pair_doubt * model->pair_doubt / 2);
    PairsAssembly own = pairs_begin(extended->ids, 0);
    for (int pass = 0, count = 0; pass < 2; pass++) {
        own = pass == 1 ? pairs_begin(extended->ids, count) : own;
        for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
            if ((known[WORKERS][cell.row] == NO_ID) == (known[JOBS][cell.column] == NO_ID))
                continue;
            uint32_t worker = place[WORKERS][cell.row], job = place[JOBS][cell.column];
            Summary pair = pairs_summary(history, cell.number);
            double formula = link_mean(model->link, model_formula(extended, worker, job)),
                   noise = inner_noise(model, formula, pair.weight);
            double share = naive || noise == 0 ? 1 : before / (before + noise);
            if (!(share >= LEAST_OWN_SHARE))
                continue;
            count += pass == 0;
            double estimate = pair.mean + (1 - share) * (formula - pair.mean);
            double variance = share * noise * model_scatter(extended, worker, job) +
                              pow(1 - share, 2) * model_formula_variance(extended, worker, job);
            if (pass == 1)
                pairs_append(
                    &own, worker, job,
                    (Summary){link_score(model->link, estimate), 1,
                              fmin(link_spread(model->link, estimate, variance), MAX_EFFECT)});
        }
    }
    model_set_own_pairs(extended, pairs_overlay(model_own_pairs(extended), pairs_finish(&own)));
}

static const Pairs *sound_rewards(const Model *model, const Pairs *history)
{
    if (!history || pairs_count(history) == 0)
        return history ? history : pairs_none((Ids[]){ids_empty(), ids_empty()});
    Outliers outliers = model->method == METHOD_BAYES ? find_outliers(history, SLIP_GAP)
                                                      : (Outliers){.rest = history};
    warn_of_outliers(&outliers, "Correct the data, or fit again with robust => false.");
    check_rewards(FAMILIES[model->link], outliers.rest);
    return outliers.rest;
}

Model *extend(const Model *model, const Pairs *history, const Attributes *const attributes[SIDES])
{
    history = sound_rewards(model, history);
    Ids ids[SIDES];
    for (int side = 0; side < SIDES; side++) {
        ids[side] = ids_union(&model->ids[side], &history->ids[side]);
        if (attributes[side])
            ids[side] = ids_union(&ids[side], &attributes[side]->ids);
    }
    Model *extended = model_widened(model, ids);
    for (int side = 0; side < SIDES; side++) {
        Scope scope = scope_open();
        Arrivals arrivals = arrivals_of(model, &ids[side], history, side);
        if (arrivals.ids.count > 0)
            place_side(extended, model, side, &arrivals, attributes[side]);
        for (uint32_t at = 0; at < arrivals.start[arrivals.ids.count]; at++)
            extended->observations += arrivals.meetings[at].weight;
        scope_close(scope);
        if (!model_side_in_range(extended, side))
            fail(FAULT_RANGE, "value out of range: the fit overflowed");
    }
    add_own_scores(extended, model, history);
    return extended;
}
