/* Unicode and intervals, for ids and for the values of columns. */
#ifndef MATCHMC_PG_TEXTS_H
#define MATCHMC_PG_TEXTS_H

#include "pg/call.h"

#include "mb/pg_wchar.h"

#include "data/ids.h"

/* Normalising takes time that grows with the square of a run of accents, and no name is longer. */
enum { LONGEST_NAME = 512 };

bool is_space(pg_wchar character);
/* In NFKD, and ended by 0. It may be the buffer, which has room for the id's bytes and one more. */
pg_wchar *decomposed(Id id, pg_wchar *buffer);

double seconds_of(double years, double months, double days, double microseconds);

#endif
