#include "pg/json.h"

#include "utils/builtins.h"

const char *json_label(JsonbValue *value)
{
    Jsonb *json = JsonbValueToJsonb(value);
    const char *printed = JsonbToCString(NULL, &json->root, (int)VARSIZE(json));
    return id_label(id_from_server(printed, strlen(printed)));
}

Id json_string(const JsonbValue *value)
{
    return id_from_server(value->val.string.val, value->val.string.len);
}

double json_number(const JsonbValue *value)
{
    return DatumGetFloat8(
        DirectFunctionCall1(numeric_float8_no_overflow, NumericGetDatum(value->val.numeric)));
}

Members members_of(JsonbContainer *container)
{
    Members members = {.iterator = JsonbIteratorInit(container)};
    JsonbIteratorNext(&members.iterator, &members.value, true);
    return members;
}

bool next_member(Members *members)
{
    check_cancel();
    JsonbIteratorToken token = JsonbIteratorNext(&members->iterator, &members->value, true);
    if (token != WJB_KEY)
        return token == WJB_ELEM;
    members->key = json_string(&members->value);
    JsonbIteratorNext(&members->iterator, &members->value, true);
    return true;
}
