#include "data/meaning.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"

static const double SECONDS_A_DAY = 86400;

static Id digest_of_text(Id text)
{
    char *digits = NEW(char, DIGEST_BYTES + 1 + LONGEST_TAG);
    snprintf(digits, DIGEST_BYTES + 1, "#%016llx",
             (unsigned long long)text_digest(text.text, text.length));
    return (Id){digits, DIGEST_BYTES};
}

bool is_digest(Id text)
{
    bool is = text.length == DIGEST_BYTES && text.text[0] == '#';
    for (size_t at = 1; is && at < DIGEST_BYTES; at++)
        is = isxdigit((unsigned char)text.text[at]);
    return is;
}

Id category_of(Id text)
{
    if (has_category(text))
        return (Id){text.text + DIGEST_BYTES + 1, text.length - DIGEST_BYTES - 1};
    size_t length = text.length;
    text.text = folded_text(text.text, &length);
    text.length = (uint32_t)length;
    return length > LONGEST_TAG ? digest_of_text(text) : text;
}

Id shortened_text(Id text)
{
    if (text.length <= LONGEST_TAG)
        return text;
    Id digest = digest_of_text(text), category = category_of(text);
    if (id_equals(digest, category) || category.length > LONGEST_TAG)
        return digest;
    char *rest = (char *)digest.text + DIGEST_BYTES;
    *rest = ' ';
    memcpy(rest + 1, category.text, category.length);
    return (Id){digest.text, DIGEST_BYTES + 1 + category.length};
}

/* Reads so many digits, or up to `most`, and moves past them. -1 if there are fewer. */
static long read_digits(const char **text, int least, int most)
{
    long number = 0;
    int count = 0;
    for (; count < most && isdigit((unsigned char)**text); count++)
        number = 10 * number + *(*text)++ - '0';
    return count < least ? -1 : number;
}

static bool skip(const char **text, char expected)
{
    return **text == expected && ++*text;
}

/* HH:MM[:SS[.fraction]] and any zone, to the end of the text. */
static bool read_time_of_day(const char *text, double *seconds)
{
    long hours = read_digits(&text, 2, 2),
         minutes = skip(&text, ':') ? read_digits(&text, 2, 2) : -1;
    if (hours < 0 || hours > 24 || minutes < 0 || minutes > 59)
        return false;
    *seconds = (double)(3600 * hours + 60 * minutes);
    if (skip(&text, ':') && isdigit((unsigned char)*text))
        *seconds += fmin(strtod(text, (char **)&text), 60);
    if (*text == '+' || *text == '-') {
        long unit = *text++ == '+' ? 3600 : -3600;
        do {
            *seconds -= (double)(unit * read_digits(&text, 0, 2));
            unit /= 60;
        } while (skip(&text, ':') || isdigit((unsigned char)*text));
    }
    return *text == '\0' || strcmp(text, "Z") == 0;
}

/* Hinnant's days_from_civil, from 2000-01-01. */
static long days_of(long year, long month, long day)
{
    year += 400 - (month <= 2);
    long of_year = (153 * (month + (month > 2 ? -3 : 9)) + 2) / 5 + day - 1;
    return 365 * year + year / 4 - year / 100 + year / 400 + of_year - 876522;
}

static Meaning read_date(const char *text)
{
    long year = read_digits(&text, 4, 6), month = skip(&text, '-') ? read_digits(&text, 2, 2) : -1,
         day = skip(&text, '-') ? read_digits(&text, 2, 2) : -1;
    double seconds = 0;
    if (year < 0 || month < 1 || month > 12 || day < 1 || day > 31 ||
        (*text && !((*text == 'T' || *text == ' ') && read_time_of_day(text + 1, &seconds))))
        return (Meaning){TEXT_WORDS, 0};
    /* In one division, as a typed time is. */
    return (Meaning){*text ? TEXT_TIMESTAMP : TEXT_DATE,
                     rint(((double)days_of(year, month, day) * SECONDS_A_DAY + seconds) * 1e6) /
                         (SECONDS_A_DAY * 1e6)};
}

/* The bytes of a currency's sign here, or 0. */
static size_t currency_at(const unsigned char *text)
{
    if (text[0] == 0xE2 && text[1] == 0x82 && text[2] >= 0xA0)
        return 3;
    return text[0] == 0xC2 && text[1] >= 0xA2 && text[1] <= 0xA5 ? 2 : text[0] == '$';
}

/* In any locale: a last separator before one or two digits is the decimal one. */
static bool read_money(const char *text, double *value)
{
    double digits = 0, sign = 1;
    int signs = 0, count = 0, decimals = 3;
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        if (currency_at(at) > 0) {
            at += currency_at(at) - 1;
            signs++;
        } else if (isdigit(*at)) {
            digits = 10 * digits + *at - '0';
            count++;
            decimals++;
        } else if (*at == '.' || *at == ',') {
            decimals = 0;
        } else if (*at == '-' || *at == '(') {
            sign = -1;
        } else if (*at < 0x80 && !strchr(" ')", *at)) {
            return false;
        }
    }
    *value = sign * digits / (decimals < 3 ? pow(10, decimals) : 1);
    return signs == 1 && count > 0;
}

Meaning meaning_of(Id text)
{
    if (has_category(text))
        text = category_of(text);
    while (text.length > 0 && isspace((unsigned char)text.text[text.length - 1]))
        text.length--;
    while (text.length > 0 && isspace((unsigned char)text.text[0]))
        text = (Id){text.text + 1, text.length - 1};
    if (text.length == 0 || text.length > LONGEST_TAG)
        return (Meaning){text.length == 0 ? TEXT_BLANK : TEXT_WORDS, 0};
    char string[LONGEST_TAG + 1] = {0}, *end;
    memcpy(string, text.text, text.length);
    Meaning found = read_date(string);
    if (found.kind != TEXT_WORDS)
        return found;
    double value = strtod(string, &end);
    if (*end == '\0' && end > string)
        return (Meaning){isfinite(value) ? TEXT_NUMBER : TEXT_NOT_FINITE, value};
    if (!strpbrk(string, "0123456789"))
        return found;
    if (read_time_of_day(string, &value))
        return (Meaning){TEXT_TIME_OF_DAY, value};
    if (read_money(string, &value))
        return (Meaning){TEXT_MONEY, value};
    return interval_seconds(string, &value) ? (Meaning){TEXT_INTERVAL, value} : found;
}
