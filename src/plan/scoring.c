#include "plan/scoring.h"

#include "base/memory.h"
#include "base/random.h"
#include "data/model_union.h"

Pairs *pairs_of_cells(const Ids ids[SIDES], Keyed *cells, size_t count)
{
    sort_keyed(cells, NEW(Keyed, count), count, NULL);
    PairsAssembly assembly = pairs_begin(ids, count);
    for (size_t at = 0; at < count; at++) {
        pairs_append(&assembly, (uint32_t)(cells[at].key >> 32), (uint32_t)cells[at].key,
                     one_row(cells[at].number, 1));
        check_cancel_at(at);
    }
    return pairs_finish(&assembly);
}

/* The model, with each new worker as its own row describes it. */
static const Model *with_new_workers(const Model *model, const Ids *workers, const Columns *rows)
{
    const uint32_t *known = ids_locate(workers, &model->ids[WORKERS]);
    SettingReader *reader = model->description[WORKERS] && rows->names.count > 0
                                ? settings_of_rows(model, rows, NULL)
                                : NULL;
    Model *widened = NULL;
    for (uint32_t worker = 0; reader && worker < workers->count; worker++) {
        const Setting *setting = known[worker] == NO_ID ? setting_at(reader, worker) : NULL;
        if (!setting || !setting->describes[WORKERS])
            continue;
        if (!widened)
            widened = model_widened(
                model, (Ids[]){ids_union(&model->ids[WORKERS], workers), model->ids[JOBS]});
        uint32_t at = ids_find(&widened->ids[WORKERS], ids_at(workers, worker));
        memcpy(model_row(widened, WORKERS, at), setting->newcomers[WORKERS].row,
               (model->rank + 1) * sizeof(double));
        memcpy(model_variances(widened, WORKERS, at), setting->newcomers[WORKERS].variances,
               (model->rank + 1) * sizeof(double));
    }
    return widened ? widened : model;
}

/* The workers' columns that belong to the context. */
static Columns context_of_workers(const Model *model, const Columns *rows)
{
    Columns context = *rows;
    for (uint32_t name = 0; name < rows->names.count; name++)
        if (!model->contexts ||
            !encoding_reads(&model->contexts->encoding, ids_at(&rows->names, name)))
            context = columns_without(&context, name);
    return context;
}

/* Every job's row with a worker's, whose values take the place of its own. */
static const Columns *joined_rows(const Columns *of_workers, uint32_t worker,
                                  const Columns *of_jobs)
{
    if (of_workers->rows == 0 || of_workers->start[worker] == of_workers->start[worker + 1])
        return of_jobs;
    Columns rest = *of_jobs;
    for (uint32_t at = of_workers->start[worker]; at < of_workers->start[worker + 1]; at++) {
        uint32_t name =
            ids_find(&rest.names, ids_at(&of_workers->names, of_workers->keys[at] / KIND_COUNT));
        rest = name == NO_ID || (at > of_workers->start[worker] &&
                                 of_workers->keys[at] == of_workers->keys[at - 1])
                   ? rest
                   : columns_without(&rest, name);
    }
    ColumnsBuilder builder = {0};
    ColumnsMap maps[SIDES] = {columns_map(of_workers), columns_map(&rest)};
    for (uint32_t job = 0; job < rest.rows; job++) {
        columns_open_row(&builder);
        columns_add_row(&builder, of_workers, worker, maps[WORKERS]);
        columns_add_row(&builder, &rest, job, maps[JOBS]);
    }
    return CLONE(Columns, (Columns[]){columns_in_order(&builder, NULL)}, 1);
}

/* A job's row may hold its holder's attributes, which describe nobody else. */
static const Setting *setting_of_job(SettingReader *reader, uint32_t job)
{
    if (!setting_at(reader, job))
        return NULL;
    reader->setting.describes[WORKERS] = false;
    return &reader->setting;
}

static void score_as_factors(Scoring *scoring, const Market *market, SettingReader *reader)
{
    const Model *model = scoring->model;
    const uint32_t *const *index = scoring->lookup.index;
    Model *factors = model_new(market->ids, model->rank + 1);
    factors->scale = model->scale;
    factors->lower = model->lower;
    factors->upper = model->upper;
    factors->changes = model->changes;
    for (uint32_t worker = 0; worker < market->ids[WORKERS].count; worker++)
        memcpy(model_row(factors, WORKERS, worker) + 1,
               model_row(model, WORKERS, index[WORKERS][worker]),
               (model->rank + 1) * sizeof(double));
    scoring->settings = NEW_ZEROED(char *, market->ids[JOBS].count);
    Keyed *own = NULL;
    size_t count = 0, room = 0;
    char bytes[sizeof(Setting)];
    PlacedPair pair;
    for (uint32_t job = 0; job < market->ids[JOBS].count; job++) {
        report_progress("scoring the jobs", job, market->ids[JOBS].count);
        const Setting *setting = setting_of_job(reader, job);
        job_as_factors(model, setting, index[JOBS][job], model_row(factors, JOBS, job));
        if (setting)
            scoring->settings[job] = CLONE(char, bytes, setting_pack(model, setting, bytes));
        for (uint32_t worker = 0; model_has_own_scores(model) && index[JOBS][job] != NO_ID &&
                                  worker < market->ids[WORKERS].count;
             worker++) {
            if (model_own_cell(model, index[WORKERS][worker], index[JOBS][job]) == NO_CELL)
                continue;
            place_pair(model, setting, index[WORKERS][worker], index[JOBS][job], &pair);
            if (count == room)
                own = RESIZE(Keyed, own, room = 2 * room + 64);
            own[count++] = (Keyed){(uint64_t)worker << 32 | job, .number = pair.score};
        }
    }
    if (count > 0)
        model_set_own_pairs(factors, pairs_of_cells(market->ids, own, count));
    scoring->scores = (Scores){.model = factors};
}

/* Workers with the same columns share each job's setting. */
static void score_each_pair(Scoring *scoring, const Market *market, const Columns *of_workers,
                            const uint64_t *digests, const Columns *of_jobs)
{
    uint32_t workers = market->ids[WORKERS].count, jobs = market->ids[JOBS].count;
    require_memory(4.0 * sizeof(double) * workers * jobs);
    const Lookup *lookup = &scoring->lookup;
    Rules rules = rules_of(market);
    double *scores = NEW_ZEROED(double, (size_t)workers *jobs),
           *errors = NEW_ZEROED(double, (size_t)workers *jobs);
    bool *done = NEW_ZEROED(bool, workers);
    PlacedPair pair;
    for (uint32_t first = 0; first < workers; first++) {
        if (done[first])
            continue;
        Scope scope = scope_open();
        SettingReader *reader =
            settings_of_rows(scoring->model, joined_rows(of_workers, first, of_jobs), NULL);
        uint32_t *alike = NEW(uint32_t, workers), count = 0;
        for (uint32_t worker = first; worker < workers; worker++)
            if (digests[worker] == digests[first])
                done[alike[count++] = worker] = true;
        for (uint32_t job = 0; job < jobs; job++) {
            report_progress("scoring the pairs", first, workers);
            for (const uint32_t *worker = alike; worker < alike + count; worker++) {
                if (!rules_permit(&rules, *worker, job))
                    continue;
                place_pair(scoring->model, setting_of_job(reader, job),
                           lookup->index[WORKERS][*worker], lookup->index[JOBS][job], &pair);
                scores[(size_t)*worker * jobs + job] =
                    pair.forecast.mean + change_at(&lookup->changes, *worker, job);
                errors[(size_t)*worker * jobs + job] = pair.forecast.std_error;
            }
        }
        scope_close(scope);
    }
    Pairs listed = {{market->ids[WORKERS], market->ids[JOBS]},
                    pattern_complete(workers, jobs),
                    numbers_doubles(scores),
                    numbers_constant(1),
                    numbers_doubles(errors),
                    numbers_constant(1),
                    NULL,
                    NULL};
    scoring->scores = (Scores){.pairs = CLONE(Pairs, &listed, 1)};
    scoring->lookup = lookup_of(scoring->scores, market->ids);
}

Scoring scoring_of(const AssignRequest *request, const Market *market)
{
    Scoring scoring = {.scores = request->rewards, .model = request->rewards.model};
    if (!scoring.model || model_is_empty(scoring.model) || market->ids[WORKERS].count == 0 ||
        market->ids[JOBS].count == 0)
        return scoring;
    scoring.scores.model = scoring.model =
        with_new_workers(scoring.model, &market->ids[WORKERS], &request->columns[WORKERS]);
    scoring.lookup = lookup_of(scoring.scores, market->ids);
    Columns of_workers = context_of_workers(scoring.model, &request->columns[WORKERS]);
    uint64_t *digests = NEW(uint64_t, of_workers.rows);
    bool alike = true;
    for (uint32_t worker = 0; worker < of_workers.rows; worker++)
        alike &= (digests[worker] = columns_digest(&of_workers, worker)) == digests[0];
    SettingReader *reader =
        alike ? settings_of_rows(scoring.model,
                                 joined_rows(&of_workers, 0, &request->columns[JOBS]), NULL)
              : NULL;
    if (!alike)
        score_each_pair(&scoring, market, &of_workers, digests, &request->columns[JOBS]);
    else if (reader)
        score_as_factors(&scoring, market, reader);
    return scoring;
}

double std_error_of(const Scoring *scoring, uint32_t worker, uint32_t job)
{
    const Lookup *lookup = &scoring->lookup;
    if (!scoring->model || lookup->scores.pairs)
        return scoring->model
                   ? numbers_at(&lookup->scores.pairs->spread, lookup_cell(lookup, worker, job))
                   : NAN;
    Setting setting;
    PlacedPair pair;
    const char *packed = scoring->settings ? scoring->settings[job] : NULL;
    if (packed)
        setting_unpack(scoring->model, packed, &setting);
    place_pair(scoring->model, packed ? &setting : NULL, lookup->index[WORKERS][worker],
               lookup->index[JOBS][job], &pair);
    return pair.forecast.std_error;
}
