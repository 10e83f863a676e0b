#include "pg/json.h"

#include <float.h>
#include <math.h>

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

/*
 * The server converts a numeric through its text, which is most of the time that a context takes to
 * read. This rounds alike, from the short form that numeric.c keeps fixed for stored data. False
 * for a number that is too long.
 */
static bool convert_short_numeric(Numeric numeric, double *number)
{
#ifdef HAVE_INT128
    enum {
        FORM = 0xC000,
        SHORT_FORM = 0x8000,
        NEGATIVE = 0x2000,
        WEIGHT_SIGN = 0x40,
        WEIGHT = 0x3F
    };
    enum { BASE = 10000, ODD_PART_OF_BASE = 625, MOST_DIGITS = 6 };
    const char *bytes = VARDATA_ANY(numeric);
    uint16 header, digit;
    memcpy(&header, bytes, sizeof header);
    int digits = (int)(VARSIZE_ANY_EXHDR(numeric) / sizeof digit) - 1,
        whole = (header & WEIGHT) - (header & WEIGHT_SIGN) + 1;
    if ((header & FORM) != SHORT_FORM || GREATER(digits, whole) > MOST_DIGITS ||
        digits - whole > MOST_DIGITS)
        return false;
    uint128 numerator = 0;
    uint64 divisor = 1;
    int twos = 0;
    for (int at = 0; at < GREATER(digits, whole); at++) {
        digit = 0;
        if (at < digits)
            memcpy(&digit, bytes + (at + 1) * sizeof digit, sizeof digit);
        numerator = numerator * BASE + digit;
    }
    for (int at = whole; at < digits; at++, twos += 4)
        divisor *= ODD_PART_OF_BASE;
    if ((numerator | divisor) >> DBL_MANT_DIG == 0) {
        *number = (double)(int64)numerator / (double)(int64)divisor / (double)(1 << twos);
    } else {
        /* The quotient has bits to spare, of which the last says whether anything remains. */
        int shift = numerator >> 64 ? __builtin_clzll(numerator >> 64)
                                    : 64 + __builtin_clzll(numerator | 1);
        numerator <<= shift;
        *number = ldexp((double)(numerator / divisor | (numerator % divisor != 0)), -twos - shift);
    }
    *number = header & NEGATIVE ? -*number : *number;
    return true;
#else
    return false;
#endif
}

double json_number(const JsonbValue *value)
{
    double number;
    return convert_short_numeric(value->val.numeric, &number)
               ? number
               : DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow,
                                                    NumericGetDatum(value->val.numeric)));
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
