#include "pg/times.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/shortest_dec.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/json.h"
#include "utils/timestamp.h"

#include "data/limits.h"

double number_from(Datum datum, Oid type)
{
    switch (type) {
    case INT2OID:
        return DatumGetInt16(datum);
    case INT4OID:
        return DatumGetInt32(datum);
    case INT8OID:
        return (double)DatumGetInt64(datum);
    case FLOAT4OID:
        return DatumGetFloat4(datum);
    case FLOAT8OID:
        return DatumGetFloat8(datum);
    case NUMERICOID:
        return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, datum));
    default:
        ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
                        errmsg("at cannot be of type %s", format_type_be(type)),
                        errhint("Cast it to a date, a timestamp or a number.")));
    }
}

double time_from(Datum datum, Oid type, Clock *clock)
{
    *clock = type == DATEOID          ? CLOCK_DATE
             : type == TIMESTAMPOID   ? CLOCK_LOCAL
             : type == TIMESTAMPTZOID ? CLOCK_UNIVERSAL
                                      : CLOCK_NUMBER;
    if (*clock == CLOCK_NUMBER) {
        double number = number_from(datum, type);
        if (!(fabs(number) <= MAX_REWARD))
            fail(FAULT_ARGUMENT, "at must be a finite number of at most %g, not %g", MAX_REWARD,
                 number);
        return number;
    }
    double days = *clock == CLOCK_DATE ? DatumGetDateADT(datum)
                                       : (double)DatumGetTimestamp(datum) / USECS_PER_DAY;
    if (days < FIRST_DAY || days > LAST_DAY)
        fail(FAULT_ARGUMENT, "at must be a finite time, before the year 294276");
    return days;
}

const char *time_as_json(double time, Clock clock)
{
    if (clock <= CLOCK_NUMBER)
        return clock == CLOCK_NONE ? "null" : double_to_shortest_decimal(time);
    const int utc = 0;
    /* The whole days are taken apart, so that the rest keeps its microseconds. */
    Timestamp stamp =
        (int64)floor(time) * USECS_PER_DAY + (int64)rint((time - floor(time)) * USECS_PER_DAY);
    return psprintf("\"%s\"",
                    clock == CLOCK_DATE
                        ? JsonEncodeDateTime(NULL, DateADTGetDatum((DateADT)time), DATEOID, NULL)
                        : JsonEncodeDateTime(NULL, TimestampGetDatum(stamp),
                                             clock == CLOCK_LOCAL ? TIMESTAMPOID : TIMESTAMPTZOID,
                                             &utc));
}

void add_pending(LogBuilder *log, Datum time, Oid type)
{
    if (type == DATEOID ? DATE_NOT_FINITE(DatumGetDateADT(time))
                        : (type == TIMESTAMPOID || type == TIMESTAMPTZOID) &&
                              TIMESTAMP_NOT_FINITE(DatumGetTimestamp(time)))
        return;
    Clock clock;
    double at = time_from(time, type, &clock);
    log_add_pending(log, clock, at);
}
