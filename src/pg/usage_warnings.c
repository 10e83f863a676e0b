#include "pg/usage_warnings.h"

#include "data/limits.h"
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

static bool reads_as_number(Id text)
{
    char *string = pnstrdup(text.text, text.length), *end;
    bool number = isfinite(strtod(string, &end)) && end != string && *end == '\0';
    pfree(string);
    return number;
}

/* A key whose values are numbers, some of them in quotes. */
static bool warn_of_quoted_numbers(const Columns *columns, const char *name)
{
    bool *has_numbers = NEW_ZEROED(bool, columns->names.count);
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < columns_entries(columns); i++) {
            uint32_t key = columns->keys[i] / KIND_COUNT, kind = columns->keys[i] % KIND_COUNT;
            has_numbers[key] |= kind == KIND_NUMBER;
            check_cancel_at(i);
            if (pass == 0 || kind != KIND_TAGS || !has_numbers[key] ||
                !reads_as_number(ids_at(&columns->tags, (uint32_t)columns->values[i])))
                continue;
            warn("Text is a category, even if it reads as a number. Cast it.",
                 "%s: \"%s\" is a number elsewhere, but the text \"%s\" too", name,
                 id_label(ids_at(&columns->names, key)),
                 id_label(ids_at(&columns->tags, (uint32_t)columns->values[i])));
            return true;
        }
    return false;
}

bool warn_of_attributes(const Attributes *const attributes[SIDES], const Ids rewarded[SIDES])
{
    for (int side = 0; side < SIDES; side++) {
        const char *name = ATTRIBUTE_ARGUMENTS[side];
        if (attributes[side] &&
            (warn_of_idle_attributes(attributes[side], &rewarded[side], side) ||
             warn_if_misspelled(&rewarded[side], &attributes[side]->ids, side, name) ||
             warn_of_quoted_numbers(&attributes[side]->columns, name)))
            return true;
    }
    return false;
}

/* A key that the fit never saw, or saw only with values of another kind. The encodings share their
 * names. */
static bool warn_of_keys(const Columns *columns, const Encoding *const *encodings, int count,
                         const char *name)
{
    const uint32_t *known = ids_locate(&columns->names, &encodings[0]->names);
    uint32_t *kinds = NEW_ZEROED(uint32_t, MAX_ATTRIBUTES);
    for (int at = 0; at < count; at++)
        for (const Field *field = encodings[at]->fields;
             field < encodings[at]->fields + encodings[at]->field_count; field++)
            kinds[field->name] |= 1U << field->kind;
    for (size_t i = 0; i < columns_entries(columns); i++) {
        uint32_t key = known[columns->keys[i] / KIND_COUNT], kind = columns->keys[i] % KIND_COUNT;
        check_cancel_at(i);
        if (key != NO_ID && (kinds[key] == 0 || kind == KIND_NULL || kinds[key] >> kind & 1))
            continue;
        const char *label = id_label(ids_at(&columns->names, columns->keys[i] / KIND_COUNT));
        if (key == NO_ID)
            warn("It is ignored. Use the keys that attribute_effects() lists.",
                 "%s has the key \"%s\", which the fit never saw", name, label);
        else
            warn("It counts as missing. Cast it to what the fit was given.",
                 "%s: \"%s\" is %s, but the fit saw %s", name, label, KIND_NAMES[kind],
                 KIND_NAMES[__builtin_ctz(kinds[key])]);
        return true;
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
        if (warn_of_keys(&attributes[side]->columns,
                         (const Encoding *[]){&model->description[side]->encoding}, 1, name) ||
            warn_if_misspelled(&model->ids[side], &attributes[side]->ids, side, name))
            return true;
    }
    return false;
}

bool warn_of_history(const Columns *contexts)
{
    return contexts && warn_of_quoted_numbers(contexts, "context");
}

bool warn_of_contexts(const Model *model, const Columns *contexts)
{
    if (!contexts)
        return false;
    const Encoding *encodings[1 + SIDES] = {model->contexts ? &model->contexts->encoding
                                                            : &(Encoding){.names = ids_empty()}};
    int count = 1;
    for (int side = 0; model->contexts && side < SIDES; side++)
        if (model->contexts->describe[side])
            encodings[count++] = &model->description[side]->encoding;
    return warn_of_keys(contexts, encodings, count, "the context");
}
