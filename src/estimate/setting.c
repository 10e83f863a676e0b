#include "estimate/setting.h"

#include "base/random.h"
#include "base/sort.h"
#include "data/limits.h"
#include "data/reading.h"
#include "data/schema.h"
#include "estimate/newcomer.h"
#include "estimate/row_times.h"

static const Columns *columns_for(const Encoding *encoding, const Columns *given,
                                  const double *times, const Id *without)
{
    Columns read = interpret(given, &encoding->names, encoding->schema, times);
    uint32_t name = without ? ids_find(&encoding->names, *without) : NO_ID;
    return CLONE(Columns, name == NO_ID ? &read : (Columns[]){columns_without(&read, name)}, 1);
}

static const Encoding *attributes_encoding(const Model *model, int side)
{
    return model->description[side] && !model->description[side]->older
               ? &model->description[side]->encoding
               : NULL;
}

static SettingReader *reader_new(const Model *model, const Columns *given, const Log *log,
                                 bool with_attributes, const Id *without)
{
    with_attributes &= attributes_encoding(model, WORKERS) || attributes_encoding(model, JOBS);
    if (!given || learned_rank(model) + 2 > SETTING_OUTPUTS ||
        (!model->contexts && !model->past.calendar && !with_attributes))
        return NULL;
    SettingReader *reader = NEW_ZEROED(SettingReader, 1);
    const double *times = times_of_rows(model, given, log);
    bool timeless = without && says_when(model, *without);
    reader->model = model;
    reader->given = given;
    reader->times = timeless ? NULL : times;
    if (model->contexts) {
        reader->contexts = columns_for(&model->contexts->encoding, given, reader->times, without);
        reader->of_rows = reading_new(&model->contexts->encoding, reader->contexts);
    }
    for (int side = 0; side < SIDES; side++) {
        const Encoding *encoding = attributes_encoding(model, side);
        if (model->contexts && model->contexts->describe[side]) {
            reader->of_ids[side] = reading_new(encoding, reader->contexts);
            reader->squares[side] = model->contexts->squares[side];
        } else if (encoding && with_attributes) {
            reader->of_ids[side] =
                reading_new(encoding, columns_for(encoding, given, NULL, without));
            reader->squares[side] =
                model->scale.link == LINK_IDENTITY ? NULL : marginaliser_of(model, side).squares;
        }
    }
    return reader;
}

SettingReader *setting_reader_new(const Model *model, const Columns *contexts)
{
    return reader_new(model, contexts, NULL, false, NULL);
}

SettingReader *settings_of_history(const Model *model, const Pairs *history)
{
    return history->log ? reader_new(model, &history->log->contexts, history->log, false, NULL)
                        : NULL;
}

SettingReader *settings_of_rows(const Model *model, const Columns *rows, const Id *without)
{
    return reader_new(model, rows, NULL, true, without);
}

bool encoding_reads(const Encoding *encoding, Id name)
{
    uint32_t index = encoding ? ids_find(&encoding->names, name) : NO_ID;
    for (uint32_t at = 0; index != NO_ID && at < encoding->field_count; at++)
        if (encoding->fields[at].name == index)
            return true;
    return false;
}

bool describes_side(const Model *model, int side, Id name)
{
    return encoding_reads(attributes_encoding(model, side), name);
}

bool has_single_jobs(const Model *model)
{
    const Encoding *encoding = model->contexts ? &model->contexts->encoding : NULL;
    for (uint32_t at = 0; encoding && encoding->schema && encoding->schema->of_single_jobs &&
                          at < encoding->field_count;
         at++)
        if (!(encoding->schema->meanings[encoding->fields[at].name] & MEANS_CYCLES))
            return true;
    return false;
}

bool model_has_column(const Model *model, Id name)
{
    return says_when(model, name) || describes_side(model, WORKERS, name) ||
           describes_side(model, JOBS, name) ||
           (model->contexts && encoding_reads(&model->contexts->encoding, name));
}

/* Of what the fields account for: the share that is left out. 1 if none is given at all. */
static double share_left_out(const Reading *reading, bool *any)
{
    double all = 1e-300, left = 0;
    *any = false;
    for (uint32_t at = 0; at < reading->encoding->field_count; at++) {
        const Field *field = &reading->encoding->fields[at];
        double size = field->on_level * field->on_level + field->on_fit * field->on_fit;
        all += size;
        left += reading->given[at] ? 0 : size;
        *any |= reading->given[at] || reading->uncertainties[at] > 0;
    }
    return *any ? left / all : 1;
}

static void set_added(const Model *model, int side, const Shift *shift, SettingRow *added)
{
    size_t width = learned_rank(model) + 1;
    add_shift(model, side, shift, added->row, added->variances);
    added->variances[0] += added->idle = idle_variance(model, shift);
    memcpy(added->stored_draws, shift->stored_draws, (width + 1) * sizeof(StoredDraws));
}

/* The mean takes the level. */
static void set_level(const Model *model, double missing, double of_time, Setting *setting,
                      double left_out)
{
    Marginal usual = model->marginal;
    double centre =
               model->mean - usual.shift + (setting->added[JOBS].row[0] + of_time) / usual.scale,
           spread = 0;
    setting->context_variance *= left_out;
    double variance = model->usual_variance[WORKERS] + model->usual_variance[JOBS] +
                      setting->context_variance + unsmeared_luck(model);
    variance -= missing_variance(model, missing, setting->added[JOBS].variances[0]);
    setting->added[JOBS].row[0] = 0;
    for (int side = 0; model->contexts && side < SIDES; side++)
        for (size_t k = 0; k <= learned_rank(model); k++) {
            const SettingRow *added = &setting->added[side];
            variance += added->variances[k] * (k > 0 ? model->contexts->squares[side][k] : 1);
            spread += added->row[k] * added->row[k] * model->contexts->squares[side][k];
        }

    setting->marginal =
        model->scale.link == LINK_IDENTITY
            ? usual
            : marginal_of(model->scale.link, centre,
                          hypot(usual.spread, sqrt(spread) / usual.scale), variance);
    setting->mean = clamp(centre + setting->marginal.shift, -MAX_EFFECT, MAX_EFFECT);
}

/* Ids differ by the keys that are left out. */
static bool describe_newcomer(SettingReader *reader, int side, SettingRow *newcomer)
{
    const Model *model = reader->model;
    Reading *reading = &reader->of_ids[side];
    bool any;
    share_left_out(reading, &any);
    if (!any)
        return false;
    for (uint32_t at = 0; at < reading->encoding->field_count; at++)
        reading->uncertainties[at] = fmax(reading->uncertainties[at], !reading->given[at]);
    Shift shift;
    double stray = describe_id(model, side, reading, newcomer->row, newcomer->variances, &shift);
    if (model->scale.link != LINK_IDENTITY)
        marginalise_row(&(Marginaliser){model, side, reader->squares[side]}, newcomer->row,
                        newcomer->variances,
                        missing_variance(model, shift.missing_on_level, newcomer->variances[0]));
    newcomer->variances[0] += stray;
    memcpy(newcomer->stored_draws, shift.stored_draws,
           (learned_rank(model) + 2) * sizeof(StoredDraws));
    return true;
}

const Setting *setting_at(SettingReader *reader, uint32_t row)
{
    if (!reader)
        return NULL;
    const Model *model = reader->model;
    Setting *setting = &reader->setting;
    double time = reader->times ? reader->times[row] : NAN, left_out = 1, missing = 0;
    uint64_t digest = columns_digest(reader->given, row) + mix_bits(descending_key(time));
    if (reader->has_read && digest == reader->digest)
        return reader->filled ? setting : NULL;
    check_cancel();
    reader->digest = digest;
    reader->has_read = true;
    reader->filled = false;
    *setting = (Setting){.mean = model->mean,
                         .context_variance = model->context_variance,
                         .noise_factor = 1,
                         .marginal = model->marginal};
    if (model->contexts) {
        read_columns(&reader->of_rows, row, true);
        left_out = share_left_out(&reader->of_rows, &reader->filled);
    }
    if (reader->filled) {
        Shift shifts[SIDES];
        context_shifts_at(model->contexts, &reader->of_rows, shifts);
        for (int side = 0; side < SIDES; side++)
            set_added(model, side, &shifts[side], &setting->added[side]);
        missing = shifts[JOBS].missing_on_level + shifts[JOBS].missing_on_fit;
        setting->noise_factor = noise_factor_of(&reader->of_rows);
    }
    TimeEffect of_time = isnan(time) ? (TimeEffect){0, 0} : effect_of_time(&model->past, time);
    reader->filled |= !isnan(time);
    if (reader->filled)
        set_level(model, missing, of_time.shift, setting, left_out);
    setting->added[JOBS].variances[0] += of_time.variance;
    for (int side = 0; side < SIDES; side++)
        if (reader->of_ids[side].encoding) {
            read_columns(&reader->of_ids[side], row, true);
            reader->filled |= setting->describes[side] =
                describe_newcomer(reader, side, &setting->newcomers[side]);
        }
    return reader->filled ? setting : NULL;
}

size_t setting_pack(const Model *model, const Setting *setting, char *bytes)
{
    size_t width = (model->rank + 1) * sizeof(double);
    size_t size = offsetof(Setting, added);
    memcpy(bytes, setting, size);
    for (int side = 0; side < SIDES; side++)
        for (int k = 0; k <= setting->describes[side]; k++, size += 2 * width) {
            const SettingRow *row = k > 0 ? &setting->newcomers[side] : &setting->added[side];
            memcpy(bytes + size, row->row, width);
            memcpy(bytes + size + width, row->variances, width);
        }
    return size;
}

void setting_unpack(const Model *model, const char *bytes, Setting *setting)
{
    size_t width = (model->rank + 1) * sizeof(double);
    memcpy(setting, bytes, offsetof(Setting, added));
    bytes += offsetof(Setting, added);
    for (int side = 0; side < SIDES; side++)
        for (int k = 0; k <= setting->describes[side]; k++, bytes += 2 * width) {
            SettingRow *row = k > 0 ? &setting->newcomers[side] : &setting->added[side];
            memcpy(row->row, bytes, width);
            memcpy(row->variances, bytes + width, width);
        }
}

static double stretch_of(const Model *model, const Setting *setting)
{
    return setting->marginal.scale / model->marginal.scale;
}

/* Variances are those of the score before marginal, so a factor's shrinks as its partner
 * stretches. */
static void move_row(const Model *model, const Setting *setting, int side, uint32_t index,
                     double *row, double *variances)
{
    bool described = index == NO_ID && setting->describes[side];
    const double *own = described ? setting->newcomers[side].row : model_row(model, side, index),
                 *uncertainties = described ? setting->newcomers[side].variances
                                            : model_variances(model, side, index);
    const SettingRow *added = &setting->added[side];
    double stretch = stretch_of(model, setting), root = sqrt(stretch), shrink = 1 / stretch;
    row[0] = clamp(stretch * own[0], -MAX_EFFECT, MAX_EFFECT);
    variances[0] = LESSER(uncertainties[0] + added->variances[0], MAX_EFFECT * MAX_EFFECT);
    for (size_t k = 1; k <= model->rank; k++) {
        row[k] = clamp(root * (own[k] + added->row[k]), -MAX_FACTOR, MAX_FACTOR);
        variances[k] =
            LESSER(shrink * (uncertainties[k] + added->variances[k]), MAX_FACTOR * MAX_FACTOR);
    }
}

void place_pair(const Model *model, const Setting *setting, uint32_t worker, uint32_t job,
                PlacedPair *pair)
{
    for (int side = 0; side < SIDES; side++) {
        uint32_t index = side == WORKERS ? worker : job;
        if (setting)
            move_row(model, setting, side, index, pair->moved[side].row,
                     pair->moved[side].variances);
        pair->rows[side] = setting ? pair->moved[side].row : model_row(model, side, index);
        pair->variances[side] =
            setting ? pair->moved[side].variances : model_variances(model, side, index);
    }
    pair->score = pair->formula = formula_of_rows(
        setting ? setting->mean : model->mean, pair->rows[WORKERS], pair->rows[JOBS], model->rank);
    pair->variance = variance_of_rows(pair->rows, pair->variances, model->rank);
    Link link = model->scale.link;
    uint32_t cell = model_own_cell(model, worker, job);
    double variance = pair->variance + model_pair_variance(model, worker, job), own_error = 0;
    if (cell != NO_CELL) {
        double own = numbers_at(&model->own.score, cell);
        pair->score = setting ? clamp(pair->formula + stretch_of(model, setting) *
                                                          (own - model_formula(model, worker, job)),
                                      -MAX_EFFECT, MAX_EFFECT)
                              : own;
        variance = fmax(pair->variance - model_formula_variance(model, worker, job), 0);
        own_error = numbers_at(&model->own.std_error, cell) *
                    fmin(link_slope(link, link_mean(link, pair->score)) /
                             link_slope(link, link_mean(link, own)),
                         1e100);
    }
    double error =
        fabs(model->scale.unit) * link_spread(link, link_mean(link, pair->score), variance);
    pair->forecast = (Forecast){
        clamp(scale_reward(model->scale, pair->score), model->lower, model->upper),
        cell == NO_CELL ? error : fmin(hypot(error, own_error), MAX_EFFECT),
        model_variance_factor(model, worker, job) * (setting ? setting->noise_factor : 1)};
}

void job_as_factors(const Model *model, const Setting *setting, uint32_t job, double *row)
{
    double stretch = setting ? stretch_of(model, setting) : 1, root = sqrt(stretch),
           variances[WIDEST_SETTING];
    if (setting)
        move_row(model, setting, JOBS, job, row + 1, variances);
    else
        memcpy(row + 1, model_row(model, JOBS, job), (model->rank + 1) * sizeof(double));
    row[0] = (setting ? setting->mean : model->mean) + row[1];
    row[1] = stretch;
    for (size_t k = 1; setting && k <= model->rank; k++)
        row[0] += (row[k + 1] *= root) * setting->added[WORKERS].row[k];
}

static const StoredDraws *moved_stored_draws(const Model *model, const Setting *setting, int side)
{
    size_t outputs = learned_rank(model) + 2;
    StoredDraws *stored_draws = NEW(StoredDraws, stored_draw_count(model, side));
    for (size_t at = 0; at < stored_draw_count(model, side); at++) {
        stored_draws[at] = setting->added[side].stored_draws[at % outputs];
        if (model->stored_draws[side])
            stored_draws[at] = stored_draw_sum(stored_draws[at], model->stored_draws[side][at]);
        check_cancel_at(at);
    }
    return stored_draws;
}

/* So that extend() puts new ids in the same setting. */
static const Description *moved_description(const Model *model, const Setting *setting, int side)
{
    Description *description = CLONE(Description, model->description[side], 1);
    if (description->older)
        return description;
    size_t width = learned_rank(model) + 1;
    double *centre = CLONE(double, description->centre, width),
           *units = CLONE(double, description->surface.units, width + 1);
    for (size_t k = 0; k <= width; k++) {
        double stretch = pow(stretch_of(model, setting), k % width > 0 ? 0.5 : 1);
        units[k] = clamp(units[k] * stretch, -MAX_EFFECT, MAX_EFFECT);
        if (k < width)
            centre[k] =
                clamp(stretch * (centre[k] + setting->added[side].row[k]), -MAX_EFFECT, MAX_EFFECT);
    }
    description->centre = centre;
    description->surface.units = units;
    return description;
}

const Model *model_in_setting(const Model *model, const Setting *setting)
{
    Model *moved = CLONE(Model, model, 1);
    moved->contexts = NULL;
    if (!setting)
        return moved;
    moved->mean = setting->mean;
    moved->marginal = setting->marginal;
    moved->context_variance = setting->context_variance;
    if (model->past.calendar) {
        /* The setting holds the time. Only the luck is left. */
        Calendar luck = {.luck_variance = model->past.calendar->luck_variance};
        moved->past.calendar = CLONE(Calendar, &luck, 1);
    }
    moved->base = 0;
    moved->base_observations = 0;
    for (int side = 0; side < SIDES; side++) {
        moved->values[side] = NEW(double, model_table_length(model, side));
        moved->variances[side] = NEW(double, model_table_length(model, side));
        for (uint32_t i = 0; i <= model->ids[side].count; i++) {
            move_row(model, setting, side, i < model->ids[side].count ? i : NO_ID,
                     model_row(moved, side, i), model_variances(moved, side, i));
            check_cancel_at(i);
        }
        if (model->contexts && model->contexts->surfaces[side].draws > 0)
            moved->stored_draws[side] = moved_stored_draws(model, setting, side);
        if (model->description[side])
            moved->description[side] = moved_description(model, setting, side);
    }
    if (!model_has_own_scores(model))
        return moved;
    double *scores = NEW(double, pattern_cells(&model->own.pattern)),
           *errors = NEW(double, pattern_cells(&model->own.pattern));
    PlacedPair pair;
    for (Cell cell = {0}; next_cell(&model->own.pattern, &cell);) {
        place_pair(model, setting, cell.row, cell.column, &pair);
        scores[cell.number] = pair.score;
        errors[cell.number] = pair.forecast.std_error;
    }
    moved->own = (OwnScores){model->own.pattern, numbers_doubles(scores), numbers_doubles(errors)};
    return moved;
}
