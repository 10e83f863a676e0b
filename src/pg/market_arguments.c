#include "pg/market_arguments.h"

#include <math.h>

#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/numeric.h"

#include "pg/json.h"

static bool read_count(const JsonbValue *value, uint32_t *count)
{
    if (value->type != jbvNumeric)
        return false;
    char *end;
    long long number = strtoll(numeric_normalize(value->val.numeric), &end, 10);
    *count = (uint32_t)number;
    return *end == '\0' && number >= 0 && number <= MAX_CAPACITY;
}

bool read_id(const JsonbValue *value, Id *id)
{
    if (value->type == jbvString)
        *id = json_string(value);
    if (value->type == jbvNumeric) {
        const char *digits = numeric_normalize(value->val.numeric);
        *id = (Id){digits, (uint32_t)strlen(digits)};
    }
    return value->type == jbvString || value->type == jbvNumeric;
}

/* `owner` is the id that the capacity is for, or NULL if it is everyone's. */
static uint32_t capacity_from(JsonbValue *value, int side, const Id *owner)
{
    uint32_t capacity;
    if (!read_count(value, &capacity))
        ereport(ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s: the capacity%s must be a whole number from 0 to %d, not %s",
                        SIDE_PLURALS[side], owner ? psprintf(" of \"%s\"", id_label(*owner)) : "",
                        MAX_CAPACITY, json_label(value))));
    return capacity;
}

bool key_is(Id key, const char *name)
{
    return id_equals(key, (Id){name, (uint32_t)strlen(name)});
}

const char *read_roster_key(RosterRow *row, Id key, JsonbValue *value)
{
    Id *name = key_is(key, "id") ? &row->id : key_is(key, "group") ? &row->group : NULL;
    uint32_t *count = key_is(key, "seats")             ? &row->entry.seats
                      : key_is(key, "min_seats")       ? &row->entry.minimum
                      : key_is(key, "group_seats")     ? &row->limits.seats
                      : key_is(key, "group_min_seats") ? &row->limits.minimum
                                                       : NULL;
    if (!name && !count && !key_is(key, "tie_break"))
        return "is not one of id, seats, min_seats, group, group_seats, group_min_seats and "
               "tie_break";
    if (value->type == jbvNull)
        return NULL;
    if (name)
        return read_id(value, name)
                   ? NULL
                   : psprintf("must be a string or a number, not %s", json_label(value));
    if (count)
        return read_count(value, count) ? NULL
                                        : psprintf("must be a whole number from 0 to %d, not %s",
                                                   MAX_CAPACITY, json_label(value));
    if (value->type != jbvNumeric || !isfinite(row->entry.tie_break = json_number(value)))
        return psprintf("must be a finite number, not %s", json_label(value));
    return NULL;
}

/* Returns what is wrong with the row's group, or NULL. */
static const char *join_group(RosterRow *row, RosterBuilder *builder)
{
    GroupLimits own = row->limits;
    if (!row->group.text)
        return own.seats != NO_QUOTA ? "\"group_seats\" needs a \"group\""
               : own.minimum > 0     ? "\"group_min_seats\" needs a \"group\""
                                     : NULL;
    if (own.minimum > own.seats)
        return psprintf("\"group_min_seats\" is %u, but \"group_seats\" only %u", own.minimum,
                        own.seats);
    row->entry.group = roster_group(builder, row->group, own);
    GroupLimits first = builder->limits[row->entry.group];
    if (first.seats == own.seats && first.minimum == own.minimum)
        return NULL;
    return psprintf("\"%s\" differs from that of an earlier row of the group \"%s\"",
                    first.seats != own.seats ? "group_seats" : "group_min_seats",
                    id_label(row->group));
}

void check_roster_row(RosterRow *row, RosterBuilder *builder, int side, const char *fault)
{
    if (!fault && !row->id.text)
        fault = "\"id\" is missing or null";
    if (!fault && row->entry.minimum > row->entry.seats)
        fault = psprintf("\"min_seats\" is %u, but \"seats\" only %u", row->entry.minimum,
                         row->entry.seats);
    if (!fault)
        fault = join_group(row, builder);
    if (fault)
        ereport(ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s: in entry %u%s, %s", SIDE_PLURALS[side], builder->ids.count + 1,
                        row->id.text ? psprintf(" (id \"%s\")", id_label(row->id)) : "", fault)));
}

static RosterRow row_from(JsonbContainer *object, RosterBuilder *builder, int side)
{
    RosterRow row = {.limits = {NO_QUOTA, 0}, .entry = entry_with_seats(1)};
    const char *fault = NULL;
    for (Members keys = members_of(object); next_member(&keys);) {
        const char *wrong = read_roster_key(&row, keys.key, &keys.value);
        if (wrong && !fault)
            fault = psprintf("\"%s\" %s", id_label(keys.key), wrong);
    }
    check_roster_row(&row, builder, side, fault);
    return row;
}

static Roster roster_of_entries(Jsonb *json, int side, bool ids_only)
{
    Scope scope = scope_open();
    RosterBuilder builder = {0};
    for (Members each = members_of(&json->root); next_member(&each);) {
        RosterRow row = {.id = each.key, .entry = entry_with_seats(1)};
        if (JB_ROOT_IS_OBJECT(json))
            row.entry.seats = capacity_from(&each.value, side, &row.id);
        else if (json_is_object(&each.value) && !ids_only)
            row = row_from(each.value.val.binary.data, &builder, side);
        else if (!read_id(&each.value, &row.id))
            ereport(ERROR,
                    (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                     errmsg("%s: entry %u must be %s, not %s", SIDE_PLURALS[side],
                            builder.ids.count + 1,
                            ids_only ? "a string or a number" : "a string, a number or an object",
                            json_label(&each.value))));
        if (!roster_add(&builder, row.id, row.entry))
            ereport(
                ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s: the id \"%s\" is repeated", SIDE_PLURALS[side], id_label(row.id)),
                 errhint(
                     "To give an id several seats, pass an object: jsonb_object_agg(id, seats).")));
        check_cancel();
    }
    scope_leave(scope);
    Roster roster = roster_finish(&builder);
    scope_close(scope);
    return roster;
}

Roster roster_argument(FunctionCallInfo fcinfo, int argument, int side, bool ids_only)
{
    if (PG_ARGISNULL(argument))
        return (Roster){.ids = ids_empty()};
    Jsonb *json = PG_GETARG_JSONB_P(argument);
    JsonbValue whole;
    if (!JsonbExtractScalar(&json->root, &whole)) {
        if (!ids_only || JB_ROOT_IS_ARRAY(json))
            return roster_of_entries(json, side, ids_only);
        JsonbToJsonbValue(json, &whole);
    }
    if (ids_only || whole.type != jbvNumeric)
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s must be %s, not %s", SIDE_PLURALS[side],
                               ids_only ? "an array of ids"
                                        : "a number, an array of ids or an object of capacities",
                               json_label(&whole))));
    return roster_of_everyone(capacity_from(&whole, side, NULL));
}

MarketTerms market_arguments(FunctionCallInfo fcinfo, int first_argument)
{
    MarketTerms terms = {0};
    for (int side = 0; side < SIDES; side++)
        terms.roster[side] = roster_argument(fcinfo, first_argument + side, side, false);
    terms.allowed = optional_pairs(fcinfo, first_argument + 2);
    terms.forbidden = optional_pairs(fcinfo, first_argument + 3);
    return terms;
}
