/* Sets of ids: UTF-8 strings, kept in id order (integers by value, then the rest by bytes). */
#ifndef MATCHMC_IDS_H
#define MATCHMC_IDS_H

#include <string.h>

#include "data/codec.h"

enum { WORKERS, JOBS, SIDES };

extern const char *const SIDE_NAMES[SIDES], *const SIDE_PLURALS[SIDES];

#define NO_ID UINT32_MAX

/* Not NUL-terminated. */
typedef struct {
    const char *text;
    uint32_t length;
} Id;

typedef struct {
    uint32_t count;
    const uint32_t *start; /* count + 1 offsets into text */
    const char *text;
} Ids;

static inline Id ids_at(const Ids *ids, uint32_t index)
{
    return (Id){ids->text + ids->start[index], ids->start[index + 1] - ids->start[index]};
}

static inline const char *id_label(Id id)
{
    return message_text(id.text, id.length);
}

/* True for an integer as PostgreSQL prints it: '007' and '-0' are plain text. */
bool id_is_integer(Id id);

Ids ids_empty(void);
/* The ids 1 .. count. */
Ids ids_counting(uint32_t count);
/* The values must ascend. */
Ids ids_of_integers(const uint32_t *values, uint32_t count);
/* Writes the digits to the end of the buffer. */
enum { UINT32_DIGITS = 10 };
Id id_of_integer(uint32_t value, char buffer[UINT32_DIGITS]);
Ids ids_copy(const Ids *ids);
/* Sorts distinct ids; place[i] is where the i-th went. */
Ids ids_sort(const Ids *unsorted, uint32_t *place);
/* Those ids whose entry in `amounts` is not zero. */
Ids ids_filter(const Ids *ids, const uint32_t *amounts);
/* Those of `all` that are not known. */
Ids ids_without(const Ids *all, const Ids *known);
Ids ids_union(const Ids *first, const Ids *second);
static inline bool id_equals(Id first, Id second)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): an id that is compared has text */
    return first.length == second.length && memcmp(first.text, second.text, first.length) == 0;
}

bool ids_equal(const Ids *first, const Ids *second);
/* For each wanted id its index among the known, or NO_ID. */
uint32_t *ids_locate(const Ids *wanted, const Ids *known);
/* Fails if a set of this size would be past the limits. */
void ids_check_size(size_t count, size_t bytes);

void ids_write(Writer *writer, const Ids *ids);
Ids ids_read(Reader *reader, uint32_t count);

Ids ids_of_one(Id id);
/* The index of the id, or NO_ID. */
uint32_t ids_find(const Ids *ids, Id id);

/* The job of a row that names none. */
#define ANY_JOB ((Id){"(any)", 5})

static inline bool has_only_any_job(const Ids ids[SIDES])
{
    return ids[JOBS].count == 1 && id_equals(ids_at(&ids[JOBS], 0), ANY_JOB);
}

#endif
