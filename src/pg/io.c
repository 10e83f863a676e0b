/* Input and output. The text form is the type's name, a colon, and base64 of the binary form. */
#include "pg/values.h"

#include "common/base64.h"
#include "lib/stringinfo.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#if PG_VERSION_NUM >= 160000
#include "nodes/miscnodes.h"
#endif

/* Base64 turns 3 bytes into 4 characters; this many groups go between checks for a cancel. */
static const size_t GROUPS_AT_ONCE = (size_t)1 << 20;

static Datum accept_value(StoredValue *value, ValueKind kind, bool from_text)
{
    Scope call = call_begin();
    if (from_text)
        call_reads_text();
    value_read(value->bytes, stored_length(value), kind);
    scope_close(call);
    return stored_finish(value);
}

static _Noreturn void reject_text(ValueKind kind)
{
    const char *name = value_kind_name(kind);
    ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
                    errmsg("invalid input syntax for type %s", name),
                    errdetail("The text form is \"%s:\" followed by base64.", name)));
}

static Datum value_in(const char *input, ValueKind kind)
{
    size_t tag_length = strlen(value_kind_name(kind));
    if (strncmp(input, value_kind_name(kind), tag_length) != 0 || input[tag_length] != ':')
        reject_text(kind);
    const char *digits = input + tag_length + 1;
    size_t digit_count = strlen(digits);
    if (digit_count == 0 || digit_count % 4 != 0)
        reject_text(kind);
    size_t length =
        digit_count / 4 * 3 - (digits[digit_count - 1] == '=') - (digits[digit_count - 2] == '=');
    StoredValue *value = stored_new(length);
    for (size_t group = 0; group < digit_count / 4; group += GROUPS_AT_ONCE) {
        int expected = (int)Min(length - 3 * group, 3 * GROUPS_AT_ONCE);
        if (pg_b64_decode(digits + 4 * group, (int)Min(digit_count - 4 * group, 4 * GROUPS_AT_ONCE),
                          (void *)(value->bytes + 3 * group), expected) != expected)
            reject_text(kind);
        check_cancel();
    }
    return accept_value(value, kind, true);
}

static Datum value_out(Datum datum, ValueKind kind)
{
    const StoredValue *value = stored_get(datum);
    size_t length = stored_length(value);
    char *output = palloc_result(strlen(value_kind_name(kind)) + (length + 2) / 3 * 4 + 2);
    char *end = output + sprintf(output, "%s:", value_kind_name(kind));
    for (size_t done = 0; done < length; done += 3 * GROUPS_AT_ONCE) {
        int size = (int)Min(length - done, 3 * GROUPS_AT_ONCE);
        end += pg_b64_encode((const void *)(value->bytes + done), size, end, pg_b64_enc_len(size));
        check_cancel();
    }
    *end = '\0';
    return CStringGetDatum(output);
}

static Datum value_recv(StringInfo message, ValueKind kind)
{
    int length = message->len - message->cursor;
    StoredValue *value = stored_new(length);
    copy_bytes(value->bytes, pq_getmsgbytes(message, length), length);
    return accept_value(value, kind, false);
}

static Datum value_send(Datum datum)
{
    const StoredValue *value = stored_get(datum);
    bytea *bytes = palloc_result(VARHDRSZ + stored_length(value));
    SET_VARSIZE(bytes, VARHDRSZ + stored_length(value));
    copy_bytes(VARDATA(bytes), value->bytes, stored_length(value));
    return PointerGetDatum(bytes);
}

/* From PostgreSQL 16, a caller may ask for bad input to be reported rather than raised. */
static Datum input_softly(FunctionCallInfo fcinfo, ValueKind kind)
{
#if PG_VERSION_NUM >= 160000
    if (fcinfo->context && IsA(fcinfo->context, ErrorSaveContext)) {
        /* Reading holds nothing but the caller's memory, so it needs no subtransaction. */
        MemoryContext caller = CurrentMemoryContext;
        uint32 holdoffs = InterruptHoldoffCount, cancel_holdoffs = QueryCancelHoldoffCount;
        volatile Datum value = 0;
        ErrorData *volatile error = NULL;
        PG_TRY();
        value = value_in(PG_GETARG_CSTRING(0), kind);
        PG_CATCH();
        MemoryContextSwitchTo(caller);
        if (geterrcode() != ERRCODE_INVALID_TEXT_REPRESENTATION &&
            geterrcode() != ERRCODE_FEATURE_NOT_SUPPORTED)
            PG_RE_THROW();
        error = CopyErrorData();
        FlushErrorState();
        InterruptHoldoffCount = holdoffs;
        QueryCancelHoldoffCount = cancel_holdoffs;
        PG_END_TRY();
        if (error)
            ereturn(fcinfo->context, 0,
                    (errcode(error->sqlerrcode), errmsg("%s", error->message),
                     error->detail ? errdetail("%s", error->detail) : 0));
        return value;
    }
#endif
    return value_in(PG_GETARG_CSTRING(0), kind);
}

/* clang-format off */
#define IO_FUNCTIONS(type, kind) \
    SQL_FUNCTION(matchmc_##type##_in) { return input_softly(fcinfo, kind); } \
    SQL_FUNCTION(matchmc_##type##_out) { return value_out(PG_GETARG_DATUM(0), kind); } \
    SQL_FUNCTION(matchmc_##type##_recv) \
    { return value_recv((StringInfo)PG_GETARG_POINTER(0), kind); } \
    SQL_FUNCTION(matchmc_##type##_send) { return value_send(PG_GETARG_DATUM(0)); }
/* clang-format on */

IO_FUNCTIONS(pairs, VALUE_PAIRS)
IO_FUNCTIONS(model, VALUE_MODEL)
IO_FUNCTIONS(policy, VALUE_POLICY)
