/* What the core asks its host about a text. */
#include "pg/texts.h"

#include "common/hashfn.h"
#include "common/unicode_norm.h"
#include "lib/stringinfo.h"
#include "utils/datetime.h"

bool is_space(pg_wchar character)
{
    return character <= ' ' || character == 0xA0 || character == 0x200B || character == 0xFEFF;
}

pg_wchar *decomposed(Id id, pg_wchar *buffer)
{
    int count = pg_encoding_mb2wchar_with_len(PG_UTF8, id.text, buffer, (int)id.length);
    return count == (int)id.length ? buffer : unicode_normalize(UNICODE_NFKD, buffer);
}

const char *folded_text(const char *text, size_t *length)
{
    StringInfoData folded;
    initStringInfo(&folded);
    if (*length <= LONGEST_NAME &&
        pg_encoding_verifymbstr(PG_UTF8, text, (int)*length) == (int)*length) {
        pg_wchar buffer[LONGEST_NAME + 1],
            *characters = decomposed((Id){text, (uint32_t)*length}, buffer);
        for (const pg_wchar *character = characters; *character; character++) {
            unsigned char bytes[MAX_MULTIBYTE_CHAR_LEN];
            unicode_to_utf8(is_space(*character) ? ' ' : *character, bytes);
            appendBinaryStringInfo(&folded, (char *)bytes, pg_utf_mblen(bytes));
        }
    } else {
        appendBinaryStringInfo(&folded, text, (int)*length);
    }
    char *first = folded.data, *end = first + folded.len;
    while (first < end && *first == ' ')
        first++;
    while (first < end && end[-1] == ' ')
        end--;
    for (char *letter = first; letter < end; letter++)
        *letter = (char)pg_ascii_tolower(*letter);
    *length = end - first;
    return first;
}

uint64_t text_digest(const char *text, size_t length)
{
    return hash_bytes_extended((const uint8 *)text, (int)length, 0);
}

/* As extract(epoch FROM ...) counts. */
double seconds_of(double years, double months, double days, double microseconds)
{
    return (years * DAYS_PER_YEAR + months * DAYS_PER_MONTH + days) * SECS_PER_DAY +
           microseconds / USECS_PER_SEC;
}

/* The steps of interval_in(), which would raise an error. */
bool interval_seconds(const char *string, double *seconds)
{
    char work[256], *fields[MAXDATEFIELDS];
    int types[MAXDATEFIELDS], count, kind;
    struct pg_itm_in parts = {0};
    if ((ParseDateTime(string, work, sizeof work, fields, types, MAXDATEFIELDS, &count) != 0 ||
         DecodeInterval(fields, types, count, INTERVAL_FULL_RANGE, &kind, &parts) != 0) &&
        DecodeISO8601Interval(pstrdup(string), &kind, &parts) != 0)
        return false;
    *seconds = seconds_of(parts.tm_year, parts.tm_mon, parts.tm_mday, (double)parts.tm_usec);
    return kind == DTK_DELTA;
}
