#include "pg/market_arguments.h"

#include "utils/builtins.h"
#include "utils/jsonb.h"
#include "utils/numeric.h"

#include "pg/json.h"

/* `owner` is the id that the capacity is for, or NULL if it is everyone's. */
static uint32_t capacity_from(JsonbValue *value, int side, const Id *owner)
{
    if (value->type == jbvNumeric) {
        char *end;
        const char *digits = numeric_normalize(value->val.numeric);
        long long capacity = strtoll(digits, &end, 10);
        if (*end == '\0' && capacity >= 0 && capacity <= MAX_CAPACITY)
            return (uint32_t)capacity;
    }
    ereport(ERROR,
            (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
             errmsg("%s: the capacity%s must be a whole number from 0 to %d, not %s",
                    SIDE_PLURALS[side], owner ? psprintf(" of \"%s\"", id_label(*owner)) : "",
                    MAX_CAPACITY, json_label(value))));
}

static Id id_from_json(JsonbValue *value, int side, uint32_t position)
{
    if (value->type == jbvString)
        return id_from_server(value->val.string.val, value->val.string.len);
    if (value->type != jbvNumeric)
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s: entry %u must be a string or a number, not %s",
                               SIDE_PLURALS[side], position, json_label(value))));
    const char *digits = numeric_normalize(value->val.numeric);
    return (Id){digits, (uint32_t)strlen(digits)};
}

static Roster roster_of_entries(Jsonb *json, int side)
{
    Scope scope = scope_open();
    RosterBuilder builder = {0};
    JsonbIterator *iterator = JsonbIteratorInit(&json->root);
    JsonbValue value;
    for (JsonbIteratorToken token;
         (token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE;) {
        if (token != WJB_ELEM && token != WJB_KEY)
            continue;
        Id id = id_from_json(&value, side, builder.ids.count + 1);
        uint32_t capacity = 1;
        if (token == WJB_KEY) {
            JsonbIteratorNext(&iterator, &value, true);
            capacity = capacity_from(&value, side, &id);
        }
        if (!roster_add(&builder, id, capacity))
            ereport(
                ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("%s: the id \"%s\" is repeated", SIDE_PLURALS[side], id_label(id)),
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
            return roster_of_entries(json, side);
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
    MarketTerms terms;
    for (int side = 0; side < SIDES; side++)
        terms.roster[side] = roster_argument(fcinfo, first_argument + side, side, false);
    terms.allowed = optional_pairs(fcinfo, first_argument + 2);
    terms.forbidden = optional_pairs(fcinfo, first_argument + 3);
    return terms;
}
