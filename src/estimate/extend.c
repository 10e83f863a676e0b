#include "estimate/extend.h"

#include "data/limits.h"
#include "data/model_union.h"
#include "data/older_surface.h"
#include "data/reading.h"
#include "data/schema.h"
#include "estimate/newcomer.h"
#include "estimate/own_scores.h"
#include "estimate/prepare/outliers.h"
#include "estimate/setting.h"
#include "estimate/weights.h"

enum { SAMPLED_IDS = 20000 };

/* A history, by the ids of the extended model. */
typedef struct {
    const Model *base;
    Model *model;
    const Pairs *history, *rows; /* the latter are its observations */
    uint32_t *place[SIDES];      /* of the history's ids */
    uint32_t
        *pairs[SIDES]; /* by the model's ids: how many each has here, or NO_ID if it is known */
} Extension;

/* Of two new ids, a pair teaches the one that has more pairs, so that none counts twice. */
static bool teaches(const Extension *extension, int side, const uint32_t id[SIDES])
{
    uint32_t own = extension->pairs[side][id[side]], other = extension->pairs[!side][id[!side]];
    return own != NO_ID && (other == NO_ID || own > other);
}

static void ids_of_cell(const Extension *extension, Cell cell, uint32_t id[SIDES])
{
    id[WORKERS] = extension->place[WORKERS][cell.row];
    id[JOBS] = extension->place[JOBS][cell.column];
}

static Meeting meeting_at(const Extension *extension, int side, const uint32_t id[SIDES],
                          uint32_t row, SettingReader *settings)
{
    const Model *model = extension->model;
    const Past *past = &model->past;
    Meeting meeting = {model_row(model, !side, id[!side]),
                       model_variances(model, !side, id[!side]),
                       1,
                       numbers_at(&model->shape.variance_factor[!side], id[!side]),
                       0,
                       0,
                       numbers_at(&extension->rows->mean, row),
                       numbers_at(&extension->rows->weight, row)};
    meeting.staleness = luck_variance_of(past);
    /* With a calendar, the setting holds the time. */
    if (has_times(extension->history) && past->clock != CLOCK_NONE && !past->calendar) {
        double time = numbers_at(&extension->history->log->times, row);
        meeting.level = level_at(past, time);
        meeting.staleness = staleness_at(past, time);
    }
    const Setting *setting = setting_at(settings, row);
    if (!setting)
        return meeting;
    size_t width = learned_rank(model) + 1;
    double *theirs = CLONE(double, meeting.theirs, width),
           *uncertainties = CLONE(double, meeting.uncertainties, width);
    meeting.stretch = setting->marginal.scale / model->marginal.scale;
    theirs[0] += setting->mean / meeting.stretch - model->mean;
    for (size_t k = 0; k < width; k++) {
        theirs[k] += setting->added[!side].row[k];
        theirs[0] += k > 0 ? theirs[k] * setting->added[side].row[k] : 0;
        uncertainties[k] += setting->added[!side].variances[k];
    }
    uncertainties[0] += setting->added[side].variances[0];
    meeting.theirs = theirs;
    meeting.uncertainties = uncertainties;
    return meeting;
}

/* Returns where each of the model's ids has its meetings. */
static uint32_t *meetings_of(const Extension *extension, int side, Meeting **meetings)
{
    const Pairs *history = extension->rows;
    SettingReader *settings = settings_of_history(extension->base, extension->history);
    uint32_t count = extension->model->ids[side].count,
             *next = NEW_ZEROED(uint32_t, (size_t)count + 2), id[SIDES];
    for (int pass = 0; pass < 2; pass++) {
        for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
            ids_of_cell(extension, cell, id);
            if (!teaches(extension, side, id))
                continue;
            if (pass == 0)
                next[id[side] + 2]++;
            else
                (*meetings)[next[id[side] + 1]++] =
                    meeting_at(extension, side, id, cell.number, settings);
        }
        for (uint32_t i = 0; pass == 0 && i < count; i++)
            next[i + 2] += next[i + 1];
        if (pass == 0)
            *meetings = NEW(Meeting, next[count + 1]);
    }
    return next;
}

/* How the known ids differ: the average newcomer's variances, with the covariances of a sample. */
static Matrix covariance_of_ids(const Model *model, int side, double *mean)
{
    size_t width = learned_rank(model) + 1, step = model->ids[side].count / SAMPLED_IDS + 1,
           count = (model->ids[side].count + step - 1) / step;
    Matrix rows = matrix_new(count, width);
    matrix_copy(rows, (Matrix){model->values[side], count, width, step * (model->rank + 1)},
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

/* What is known of a side's new ids before their rewards. */
typedef struct {
    const Description *description;
    const double *centre;
    Matrix covariance;
    Reading reading;
    const uint32_t *rows; /* by the model's ids: of the attributes */
} Priors;

static Priors priors_of(const Extension *extension, int side, const Attributes *attributes)
{
    const Description *description = extension->base->description[side];
    if (!description) {
        double *mean = NEW_ZEROED(double, extension->base->rank + 1);
        return (Priors){.centre = mean,
                        .covariance = covariance_of_ids(extension->base, side, mean)};
    }
    attributes = attributes ? attributes : attributes_finish(&(ColumnsBuilder){0}, &(IdTable){0});
    const Encoding *encoding = &description->encoding;
    Columns columns = attributes->columns;
    if (encoding->schema && !columns.schema)
        columns = interpret(&columns, &encoding->names, encoding->schema, NULL);
    return (Priors){description, description->centre, description->covariance,
                    reading_new(encoding, CLONE(Columns, &columns, 1)),
                    ids_locate(&extension->model->ids[side], &attributes->ids)};
}

/* Sets an id's row and variances to its prior's. Returns the variance that each of its pairs has
 * besides. */
static double set_prior(Model *model, Priors *priors, int side, uint32_t id, Shift *shift)
{
    const Description *description = priors->description;
    size_t width = priors->covariance.rows;
    double *row = model_row(model, side, id), *variances = model_variances(model, side, id),
           uncertainties[2] = {0, 0};
    memset(row, 0, (model->rank + 1) * sizeof(double));
    if (description && !description->older) {
        read_columns(&priors->reading, priors->rows[id], false);
        return describe_id(model, side, &priors->reading, row, variances, shift);
    }
    for (size_t k = 0; k < width; k++) {
        row[k] = priors->centre[k];
        variances[k] = fmax(matrix_row(priors->covariance, k)[k], 0);
    }
    if (description)
        add_older_surface(description, &priors->reading, priors->rows[id], row, uncertainties);
    variances[0] += uncertainties[0];
    return model->stray_variance / 2 + uncertainties[1];
}

/* What an id's rewards have settled, it no longer shares with the ids that are like it. */
static void keep_stored_draws(Model *model, int side, uint32_t id, const Shift *shift,
                              const double *prior_sd)
{
    size_t width = learned_rank(model) + 1;
    StoredDraws *stored_draws = (StoredDraws *)model->stored_draws[side] + id * (width + 1);
    for (size_t k = 0; k <= width; k++) {
        double left = k < width && prior_sd[k] > 0
                          ? model_variances(model, side, id)[k] / prior_sd[k] / prior_sd[k]
                          : 1;
        stored_draws[k] = shift->stored_draws[k];
        for (int draw = 0; draw < STORED_DRAWS; draw++)
            stored_draws[k].steps[draw] =
                (int8_t)rint(clamp(left, 0, 1) * stored_draws[k].steps[draw]);
    }
}

/* Without meetings, new ids only get their priors, which is how they serve as partners. */
static void place_side(const Extension *extension, int side, const Attributes *attributes,
                       bool with_meetings)
{
    Model *model = extension->model;
    Scope scope = scope_open();
    Meeting *meetings = NULL;
    const uint32_t *start = with_meetings ? meetings_of(extension, side, &meetings)
                                          : NEW_ZEROED(uint32_t, model->ids[side].count);
    Priors priors = priors_of(extension, side, attributes);
    Newcomers newcomers = newcomers_of(model, extension->base, side, priors.covariance);
    uint32_t *placed = NEW(uint32_t, model->ids[side].count), count = 0;
    double unknown = own_variance(&newcomers.marginaliser, model_variances(model, side, NO_ID)) -
                     model->usual_variance[side];
    for (uint32_t id = 0; id < model->ids[side].count; id++) {
        uint32_t met = with_meetings ? start[id + 1] - start[id] : 0;
        if (extension->pairs[side][id] == NO_ID ||
            (met == 0 && (with_meetings || !priors.description)))
            continue;
        report_progress("adding ids", id, model->ids[side].count);
        Shift shift = {0};
        double stray = set_prior(model, &priors, side, id, &shift),
               *variances = model_variances(model, side, id);
        place_newcomer(&newcomers, met > 0 ? meetings + start[id] : NULL, met,
                       model_row(model, side, id), variances,
                       missing_variance(model, shift.missing_on_level, variances[0]));
        if (model->stored_draws[side] && priors.description && !priors.description->older)
            keep_stored_draws(model, side, id, &shift, newcomers.sd);
        if (model->spare > 0 && unknown > 0)
            model_row(model, side, id)[newness_column(model, side)] = clamp(
                (own_variance(&newcomers.marginaliser, variances) - model->usual_variance[side]) /
                    unknown,
                0, 1);
        variances[0] += stray;
        for (uint32_t at = start[id]; at < start[id] + met; at++)
            model->observations += meetings[at].weight;
        placed[count++] = id;
    }
    if (model->spare > 0 && count > 0)
        set_newcomer_gaps(model, extension->base, side, placed, count);
    scope_close(scope);
    if (!model_side_in_range(model, side))
        fail(FAULT_RANGE, "value out of range: the fit overflowed");
}

static void add_own_scores(const Extension *extension)
{
    Model *model = extension->model;
    const Pairs *history = extension->history;
    /* A log's sums by pair still hold what their contexts and times did. */
    if ((model->pair_sd == 0 && model->method != METHOD_NAIVE) ||
        (contexts_in(history) && model->contexts) || (has_times(history) && model->past.bins > 0))
        return;
    PairsAssembly taught = pairs_begin(model->ids, pairs_count(history));
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);) {
        uint32_t id[SIDES];
        ids_of_cell(extension, cell, id);
        if (teaches(extension, WORKERS, id) || teaches(extension, JOBS, id))
            pairs_append(&taught, id[WORKERS], id[JOBS], pairs_summary(history, cell.number));
    }
    if (taught.pattern.count > 0)
        model_set_own_pairs(model,
                            pairs_overlay(model_own_pairs(model),
                                          own_scores_of(model, pairs_finish(&taught), NULL, 0)));
}

/* Limits that the data gave may be passed by a few; two outcomes are all that there can be. */
static void check_limits(const Model *model, const Pairs *history)
{
    ScaledFamily scaled_family = {model->family, model->scale};
    if (model->family == FAMILY_BINARY)
        check_rewards(scaled_family, history);
    uint32_t beyond = 0;
    for (Cell cell = {0}; next_cell(&history->pattern, &cell);)
        if (!family_admits(scaled_family, pairs_summary(history, cell.number)) &&
            ++beyond > few_of(history)) {
            warn("Such rewards count for little. Fit again on all the rows.",
                 "many rewards lie past the limits of the model's family '%s', such as %.6g",
                 FAMILIES[model->family]->name, numbers_at(&history->mean, cell.number));
            return;
        }
}

static const Pairs *sound_rewards(const Model *model, const Pairs *history)
{
    if (!history || pairs_count(history) == 0)
        return history ? history : pairs_none((Ids[]){ids_empty(), ids_empty()});
    Outliers outliers = model->method == METHOD_BAYES ? find_outliers(history, OUTLIER_GAP)
                                                      : (Outliers){.rest = history};
    warn_of_outliers(&outliers, "Correct the data, or fit again with robust => false.");
    check_limits(model, observations_in(outliers.rest));
    return outliers.rest;
}

Model *extend(const Model *model, const Pairs *history, const Attributes *const given[SIDES])
{
    history = sound_rewards(model, history);
    if (has_times(history) && model->past.clock != CLOCK_NONE &&
        (history->log->clock == CLOCK_NUMBER) != (model->past.clock == CLOCK_NUMBER))
        fail(FAULT_ARGUMENT, "the history's times are %s, but the model's are not",
             history->log->clock == CLOCK_NUMBER ? "numbers" : "dates");
    const Attributes *attributes[SIDES] = {given[WORKERS], given[JOBS]};
    Attributes in_contexts[SIDES];
    Ids ids[SIDES];
    for (int side = 0; side < SIDES; side++) {
        if (!given[side] && contexts_in(history) && model->contexts &&
            model->contexts->describe[side]) {
            Log read = *history->log;
            read.contexts = *settings_of_history(model, history)->contexts;
            in_contexts[side] = attributes_in(&read, side);
            attributes[side] = &in_contexts[side];
        }
        ids[side] = ids_union(&model->ids[side], &history->ids[side]);
        if (attributes[side])
            ids[side] = ids_union(&ids[side], &attributes[side]->ids);
    }
    Extension extension = {.base = model,
                           .model = model_widened(model, ids),
                           .history = history,
                           .rows = observations_in(history)};
    for (int side = 0; side < SIDES; side++) {
        extension.place[side] = ids_locate(&history->ids[side], &ids[side]);
        extension.pairs[side] = ids_locate(&ids[side], &model->ids[side]);
        for (uint32_t i = 0; i < ids[side].count; i++)
            extension.pairs[side][i] = extension.pairs[side][i] == NO_ID ? 0 : NO_ID;
    }
    for (Cell cell = {0}; next_cell(&extension.rows->pattern, &cell);) {
        uint32_t id[SIDES];
        ids_of_cell(&extension, cell, id);
        for (int side = 0; side < SIDES; side++)
            extension.pairs[side][id[side]] += extension.pairs[side][id[side]] != NO_ID;
    }
    for (int step = 0; step < 2 * SIDES; step++)
        if (ids[step % SIDES].count > model->ids[step % SIDES].count &&
            (step >= SIDES || model->description[step]))
            place_side(&extension, step % SIDES, attributes[step % SIDES], step >= SIDES);
    add_own_scores(&extension);
    return extension.model;
}
