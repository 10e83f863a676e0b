/* What a text in a column may stand for. No setting of the session changes it. */
#ifndef MATCHMC_DATA_MEANING_H
#define MATCHMC_DATA_MEANING_H

#include "data/ids.h"

typedef enum {
    TEXT_WORDS,
    TEXT_BLANK,
    TEXT_NOT_FINITE, /* NaN or an infinity, as JSON must spell them */
    TEXT_NUMBER,
    TEXT_MONEY,
    TEXT_INTERVAL,
    TEXT_TIME_OF_DAY,
    TEXT_DATE,
    TEXT_TIMESTAMP,
    TEXT_KINDS
} TextKind;

typedef struct {
    TextKind kind;
    double value; /* intervals and times of day in seconds; dates in days from 2000-01-01, in UTC */
} Meaning;

Meaning meaning_of(Id text);

static inline bool is_quantity(TextKind kind)
{
    return kind >= TEXT_NUMBER && kind <= TEXT_TIME_OF_DAY;
}

/*
 * A context keeps a longer text as its digest, so that a free text takes little room. Where its
 * category is another, that follows the digest.
 */
enum { LONGEST_TAG = 64, DIGEST_BYTES = 17 };
Id shortened_text(Id text);
bool is_digest(Id text);
static inline bool has_category(Id text)
{
    return text.length > DIGEST_BYTES && text.text[DIGEST_BYTES] == ' ' &&
           is_digest((Id){text.text, DIGEST_BYTES});
}

/* The same for all spellings of a text, shortened or not. */
Id category_of(Id text);

#endif
