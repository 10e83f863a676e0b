/* A row's time in and out of SQL. No setting of the session changes either. */
#ifndef MATCHMC_TIMES_H
#define MATCHMC_TIMES_H

#include "pg/call.h"

#include "data/log.h"
#include "data/log_builder.h"

/* Of a base type; for any but a number, it fails as for `at`. */
double number_from(Datum datum, Oid type);
/* Of a base type. Fails for any that is no time, and for a time that is not finite. */
double time_from(Datum datum, Oid type, Clock *clock);
/* A number, or a quoted string in ISO 8601. */
const char *time_as_json(double time, Clock clock);

/* A row with no reward yet. One at an infinite time is left out. */
void add_pending(LogBuilder *log, Datum time, Oid type);

#endif
