#include "pg/id_datums.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"

/* The text of a date or a float follows the session's settings, so a plain cast would not do. */
static const char *cast_advice(Oid type)
{
    if (type == DATEOID)
        return "Pass it as text: to_char(value, 'YYYY-MM-DD').";
    if (type == TIMESTAMPOID || type == TIMESTAMPTZOID)
        return "Pass it as a number: extract(epoch FROM value).";
    return type == FLOAT4OID || type == FLOAT8OID ? "Cast it: value::numeric."
                                                  : "Cast it: value::text.";
}

Oid id_type_from(Oid declared, const char *name)
{
    if (!OidIsValid(declared))
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("could not determine the type of %s", name)));
    Oid type = getBaseType(declared);
    switch (type) {
    case INT2OID:
    case INT4OID:
    case INT8OID:
    case NUMERICOID:
    case TEXTOID:
    case VARCHAROID:
    case BPCHAROID:
    case UUIDOID:
    case UNKNOWNOID:
        return type;
    default:
        if (type_is_enum(type))
            return ANYENUMOID;
        ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
                        errmsg("%s cannot be of type %s", name, format_type_be(declared)),
                        errhint("%s", cast_advice(type))));
    }
}

IdTypes id_types_of(FunctionCallInfo fcinfo, int worker_argument)
{
    Oid worker = id_type_from(get_fn_expr_argtype(fcinfo->flinfo, worker_argument), "worker");
    return (IdTypes){
        {worker, id_type_from(get_fn_expr_argtype(fcinfo->flinfo, worker_argument + 1), "job")}};
}

Id id_from_server(const char *string, size_t length)
{
    const char *converted =
        GetDatabaseEncoding() == PG_UTF8 ? string : pg_server_to_any(string, (int)length, PG_UTF8);
    return (Id){converted, (uint32_t)(converted == string ? length : strlen(converted))};
}

static IdKey key_of_string(const char *string)
{
    return id_key(id_from_server(string, strlen(string)));
}

static inline IdKey key_of_integer(int64 value, char *digits)
{
    if (value >= 0 && value < SMALL_ID_BOUND)
        return (IdKey){.tag = (uint32_t)value};
    return id_key((Id){digits, (uint32_t)pg_lltoa(value, digits)});
}

static IdKey key_of_text(Datum datum, bool padded)
{
    const text *value = DatumGetTextPP(datum);
    size_t length = VARSIZE_ANY_EXHDR(value);
    while (padded && length > 0 && VARDATA_ANY(value)[length - 1] == ' ')
        length--;
    return id_key(id_from_server(VARDATA_ANY(value), length));
}

/* As uuid_out() prints it, at a tenth of the cost. */
static IdKey key_of_uuid(const uint8 *bytes, char *spelling)
{
    enum { UUID_BYTES = 16 };
    char digits[2 * UUID_BYTES];
    for (size_t i = 0; i < UUID_BYTES; i++) {
        uint8 high = bytes[i] >> 4, low = bytes[i] & 15;
        digits[2 * i] = (char)(high + (high < 10 ? '0' : 'a' - 10));
        digits[2 * i + 1] = (char)(low + (low < 10 ? '0' : 'a' - 10));
    }
    memcpy(spelling, digits, 8);
    for (size_t group = 0; group < 4; group++) {
        spelling[8 + 5 * group] = '-';
        memcpy(spelling + 9 + 5 * group, digits + 8 + 4 * group, 4);
    }
    memcpy(spelling + 28, digits + 24, 8);
    return id_key((Id){spelling, ID_SPELLING_BYTES});
}

IdKey id_key_from(Datum datum, Oid type, char spelling[ID_SPELLING_BYTES])
{
    switch (type) {
    case INT2OID:
        return key_of_integer(DatumGetInt16(datum), spelling);
    case INT4OID:
        return key_of_integer(DatumGetInt32(datum), spelling);
    case INT8OID:
        return key_of_integer(DatumGetInt64(datum), spelling);
    case NUMERICOID:
        return key_of_string(numeric_normalize(DatumGetNumeric(datum)));
    case UUIDOID:
        return key_of_uuid((const uint8 *)DatumGetPointer(datum), spelling);
    case ANYENUMOID:
        return key_of_string(DatumGetCString(DirectFunctionCall1(enum_out, datum)));
    case UNKNOWNOID:
        return key_of_string(DatumGetCString(datum));
    default:
        return key_of_text(datum, type == BPCHAROID);
    }
}

Datum id_text(Id id)
{
    const char *converted = GetDatabaseEncoding() == PG_UTF8
                                ? id.text
                                : pg_any_to_server(id.text, (int)id.length, PG_UTF8);
    return PointerGetDatum(cstring_to_text_with_len(
        converted, (int)(converted == id.text ? id.length : strlen(converted))));
}
