#include "pg/spellings.h"

#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/formatting.h"

#include "data/id_table.h"
#include "pg/texts.h"

/* Where this share of the ids look like generated keys, their case is meant. */
static const double SHARE_OF_KEYS = 0.3;
static const char HINT[] =
    "If they are one, clean the ids first, as with lower(trim(normalize(id, NFKC))).";

/* The id with single spaces between its words only. */
static Id folded(Id id, bool fold_case, StringInfo text)
{
    pg_wchar buffer[LONGEST_NAME + 1], *characters = decomposed(id, buffer);
    bool gap = false;
    resetStringInfo(text);
    for (const pg_wchar *character = characters; *character; character++) {
        if (is_space(*character)) {
            gap = text->len > 0;
            continue;
        }
        if (gap)
            appendStringInfoChar(text, ' ');
        gap = false;
        unsigned char bytes[MAX_MULTIBYTE_CHAR_LEN];
        unicode_to_utf8(*character, bytes);
        appendBinaryStringInfo(text, (char *)bytes, pg_utf_mblen(bytes));
    }
    if (characters != buffer)
        pfree(characters);
    if (fold_case) {
        /* As lower() does, where it can read UTF-8. */
        Oid collation = GetDatabaseEncoding() == PG_UTF8 ? DEFAULT_COLLATION_OID : C_COLLATION_OID;
        char *lower = str_tolower(text->data, text->len, collation);
        resetStringInfo(text);
        appendStringInfoString(text, lower);
        pfree(lower);
    }
    return (Id){text->data, (uint32_t)text->len};
}

/* A capital straight after a small letter, as in aB3xQ. */
static bool looks_generated(Id id)
{
    for (uint32_t i = 1; i < Min(id.length, LONGEST_NAME); i++)
        if (id.text[i - 1] >= 'a' && id.text[i - 1] <= 'z' && id.text[i] >= 'A' &&
            id.text[i] <= 'Z')
            return true;
    return false;
}

static bool all_integers(const Ids *ids)
{
    for (uint32_t i = 0; i < ids->count; i++) {
        if (!id_is_integer(ids_at(ids, i)))
            return false;
        check_cancel_at(i);
    }
    return true;
}

static bool case_is_loose(const Ids *ids)
{
    uint32_t generated = 0;
    for (uint32_t i = 0; i < ids->count; i++) {
        generated += looks_generated(ids_at(ids, i));
        check_cancel_at(i);
    }
    return generated < 3 || generated < SHARE_OF_KEYS * ids->count;
}

/* It lasts until the text is used again. */
static IdKey folded_key(Id id, bool fold_case, StringInfo text)
{
    check_cancel();
    return id_key(id.length <= LONGEST_NAME ? folded(id, fold_case, text) : id);
}

static bool warn_of_side(const Ids *ids, const char *side)
{
    if (all_integers(ids))
        return false;
    bool fold_case = case_is_loose(ids);
    IdTable seen = {0};
    uint32_t *owners = NEW(uint32_t, ids->count);
    StringInfo text = makeStringInfo();
    for (uint32_t i = 0; i < ids->count; i++) {
        Id id = ids_at(ids, i);
        IdKey key = folded_key(id, fold_case, text);
        if (key.id.length == 0) {
            warn("A blank is often a missing value; NULL skips its rows: nullif(trim(id), '').",
                 "a %s has the blank id \"%s\"", side, id_label(id));
            return true;
        }
        uint32_t known = seen.count, number = id_table_add(&seen, &key);
        if (number < known) {
            warn(HINT, "the %ss \"%s\" and \"%s\" differ only in spaces, case or Unicode form",
                 side, id_label(ids_at(ids, owners[number])), id_label(id));
            return true;
        }
        owners[number] = i;
    }
    return false;
}

void check_spellings(const Ids ids[SIDES])
{
    Scope scope = scope_open();
    if (!warn_of_side(&ids[WORKERS], SIDE_NAMES[WORKERS]))
        warn_of_side(&ids[JOBS], SIDE_NAMES[JOBS]);
    scope_close(scope);
}

bool warn_if_misspelled(const Ids *known, const Ids *named, int side, const char *name)
{
    Scope scope = scope_open();
    Ids unknown = ids_without(named, known);
    bool warned = false;
    if (unknown.count > 0 && !(all_integers(&unknown) && all_integers(known))) {
        bool fold_case = case_is_loose(known);
        IdTable folds = {0};
        uint32_t *owners = NEW(uint32_t, unknown.count);
        StringInfo text = makeStringInfo();
        for (uint32_t i = 0; i < unknown.count; i++) {
            IdKey key = folded_key(ids_at(&unknown, i), fold_case, text);
            owners[id_table_add(&folds, &key)] = i;
        }
        for (uint32_t i = 0; i < known->count && !warned; i++) {
            IdKey key = folded_key(ids_at(known, i), fold_case, text);
            uint32_t twin = id_table_find(&folds, &key);
            warned = twin != NO_ID;
            if (warned)
                warn(HINT,
                     "%s has the unknown %s \"%s\", which differs from \"%s\" only in spaces, case "
                     "or Unicode form",
                     name, SIDE_NAMES[side], id_label(ids_at(&unknown, owners[twin])),
                     id_label(ids_at(known, i)));
        }
    }
    scope_close(scope);
    return warned;
}
