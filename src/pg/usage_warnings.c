#include "pg/usage_warnings.h"

#include "data/limits.h"
#include "data/schema.h"
#include "estimate/row_times.h"
#include "estimate/setting.h"
#include "pg/attribute_arguments.h"
#include "pg/spellings.h"

static const char *const KIND_NAMES[KIND_COUNT] = {
    [KIND_NUMBER] = "a number", [KIND_TAGS] = "text", [KIND_VECTOR] = "an array of numbers"};

bool warn_of_ids(const Ids known[SIDES], const Ids named[SIDES], const char *name)
{
    return warn_if_transposed(known, named, name) ||
           warn_if_misspelled(&known[WORKERS], &named[WORKERS], WORKERS, name) ||
           warn_if_misspelled(&known[JOBS], &named[JOBS], JOBS, name);
}

bool warn_of_scored_ids(const Model *model, const Pairs *pairs, const char *name)
{
    if (!contexts_in(pairs))
        refuse_past_jobs(model, &pairs->ids[JOBS], psprintf("the %s", name));
    return warn_of_ids(model->ids, pairs->ids, name) ||
           warn_of_strangers(pairs->ids, model->ids, name) ||
           warn_of_contexts(model, contexts_in(pairs));
}

bool warn_of_market(const MarketTerms *terms, const Ids known[SIDES], bool expects_known)
{
    Ids named[SIDES], all[SIDES];
    for (int side = 0; side < SIDES; side++)
        named[side] = terms->roster[side].everyone ? ids_empty() : terms->roster[side].ids;
    if (warn_if_swapped(named, known))
        return true;
    for (int side = 0; side < SIDES; side++) {
        if (warn_if_misspelled(&known[side], &named[side], side, SIDE_PLURALS[side]))
            return true;
        all[side] = terms->allowed || terms->forbidden ? ids_union(&known[side], &named[side])
                                                       : known[side];
    }
    return (expects_known && warn_of_strangers(named, known, "the market")) ||
           (terms->allowed && warn_of_ids(all, terms->allowed->ids, "allowed")) ||
           (terms->forbidden && warn_of_ids(all, terms->forbidden->ids, "forbidden"));
}

bool warn_of_attributes(const Attributes *const attributes[SIDES], const Ids rewarded[SIDES])
{
    for (int side = 0; side < SIDES; side++) {
        const char *name = ATTRIBUTE_ARGUMENTS[side];
        if (attributes[side] &&
            (warn_of_idle_attributes(attributes[side], &rewarded[side], side) ||
             warn_if_misspelled(&rewarded[side], &attributes[side]->ids, side, name)))
            return true;
    }
    return false;
}

/* The kinds of value that the fit saw under each name, as bits. The encodings share their names. */
static uint32_t *kinds_seen(const Encoding *const *encodings, int count)
{
    uint32_t *kinds = NEW_ZEROED(uint32_t, encodings[0]->names.count);
    for (int at = 0; at < count; at++)
        for (const Field *field = encodings[at]->fields;
             field < encodings[at]->fields + encodings[at]->field_count; field++)
            kinds[field->name] |= 1U << field->kind;
    return kinds;
}

/* A key that the fit never saw. With a model, a key may say when. */
static bool warn_of_keys(const Columns *given, const Ids *names, const Model *model,
                         const char *name)
{
    for (uint32_t key = 0; key < given->names.count; key++) {
        Id label = ids_at(&given->names, key);
        if (ids_find(names, label) != NO_ID || (model && says_when(model, label)))
            continue;
        warn("It is ignored. Use the keys that attribute_effects() lists.",
             "%s has the key \"%s\", which the fit never saw", name, id_label(label));
        return true;
    }
    return false;
}

/* A value of which the fit can read nothing. */
static bool warn_of_kinds(const Columns *given, const Encoding *const *encodings, int count,
                          const char *name)
{
    const Ids *names = &encodings[0]->names;
    const uint32_t *kinds = kinds_seen(encodings, count);
    Columns read = interpret(given, names, encodings[0]->schema, NULL);
    for (uint32_t row = 0; row < read.rows; row++)
        for (uint32_t at = read.start[row], found = 0; at < read.start[row + 1]; at++) {
            uint32_t key = read.keys[at] / KIND_COUNT, kind = read.keys[at] % KIND_COUNT;
            found |= 1U << kind;
            check_cancel_at(at);
            if (at + 1 < read.start[row + 1] && read.keys[at + 1] / KIND_COUNT == key)
                continue;
            if (kinds[key] != 0 && kind != KIND_NULL && !(kinds[key] & found)) {
                bool of_times = read.schema && read.schema->meanings[key] & MEANS_TIME;
                warn("It counts as missing. Cast it to what the fit was given.",
                     "%s: \"%s\" is %s, but the fit saw %s", name, id_label(ids_at(names, key)),
                     KIND_NAMES[kind], of_times ? "dates" : KIND_NAMES[__builtin_ctz(kinds[key])]);
                return true;
            }
            found = 0;
        }
    return false;
}

bool warn_of_later_attributes(const Attributes *const attributes[SIDES], const Model *model)
{
    for (int side = 0; side < SIDES; side++) {
        const char *name = ATTRIBUTE_ARGUMENTS[side];
        if (!attributes[side])
            continue;
        if (!model->description[side]) {
            warn("Give the attributes to complete() too.",
                 "the model has learned nothing from %s attributes, so only their ids are used",
                 SIDE_NAMES[side]);
            return true;
        }
        if (warn_of_keys(&attributes[side]->columns, &model->description[side]->encoding.names,
                         NULL, name) ||
            warn_of_kinds(&attributes[side]->columns,
                          (const Encoding *[]){&model->description[side]->encoding}, 1, name) ||
            warn_if_misspelled(&model->ids[side], &attributes[side]->ids, side, name))
            return true;
    }
    return false;
}

bool warn_of_values(const Model *model, const Columns *rows, const char *name)
{
    if (!model->contexts)
        return false;
    const Encoding *encodings[1 + SIDES] = {&model->contexts->encoding};
    int count = 1;
    for (int side = 0; side < SIDES; side++)
        if (model->contexts->describe[side])
            encodings[count++] = &model->description[side]->encoding;
    return warn_of_kinds(rows, encodings, count, name);
}

bool warn_of_contexts(const Model *model, const Columns *contexts)
{
    Ids names = model->contexts ? model->contexts->encoding.names : ids_empty();
    return contexts && (warn_of_keys(contexts, &names, model, "the context") ||
                        warn_of_values(model, contexts, "the context"));
}

static bool is_ever_filled(const Columns *rows, Id name)
{
    uint32_t index = ids_find(&rows->names, name);
    for (uint32_t at = 0; index != NO_ID && at < columns_entries(rows); at++) {
        uint32_t kind = rows->keys[at] % KIND_COUNT;
        if (rows->keys[at] / KIND_COUNT == index && kind != KIND_NULL &&
            (kind != KIND_TAGS || ids_at(&rows->tags, (uint32_t)rows->values[at]).length > 0))
            return true;
        check_cancel_at(at);
    }
    return false;
}

/* Of so many jobs, to which it would matter. */
static bool warn_if_lacking(const Encoding *encoding, const Columns rows[SIDES], uint32_t jobs)
{
    for (const Field *field = encoding->fields;
         jobs > 0 && field < encoding->fields + encoding->field_count; field++) {
        Id name = ids_at(&encoding->names, field->name);
        double share =
            encoding->schema ? encoding->schema->filled[field->name] / 100.0 : !field->saw_missing;
        if ((share <= 0.5 && pow(1 - share, jobs) > 1e-4) || is_ever_filled(&rows[JOBS], name) ||
            is_ever_filled(&rows[WORKERS], name))
            continue;
        warn("It is misspelled, or is filled in only afterwards; then fit without it.",
             "no job has the column \"%s\", which %.0f%% of the log had", id_label(name),
             100 * share);
        return true;
    }
    return false;
}

bool warn_of_lacking_columns(const Model *model, const Columns rows[SIDES], const Ids *jobs)
{
    return (model->contexts && warn_if_lacking(&model->contexts->encoding, rows, jobs->count)) ||
           (model->description[JOBS] && !model->description[JOBS]->older &&
            warn_if_lacking(&model->description[JOBS]->encoding, rows,
                            ids_without(jobs, &model->ids[JOBS]).count));
}

void refuse_past_jobs(const Model *model, const Ids *jobs, const char *call)
{
    if (!model || !has_single_jobs(model))
        return;
    const uint32_t *known = ids_locate(jobs, &model->ids[JOBS]);
    for (uint32_t job = 0; job < jobs->count; job++)
        if (known[job] != NO_ID)
            ereport(
                ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s does not have the columns of the job \"%s\": use forecast() or "
                        "assign() with its row, "
                        "or history() with its context",
                        call, id_label(ids_at(jobs, job))),
                 errdetail("Each job of this model had columns of its own, which the model does "
                           "not keep."),
                 errhint(
                     "For an average job, or one context for all, pass in_context(model, '{}').")));
}
