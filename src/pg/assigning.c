/* assign(). */
#include "pg/call.h"

#include "utils/builtins.h"

#include "base/memory.h"
#include "pg/assign_arguments.h"
#include "pg/id_datums.h"
#include "pg/rows.h"
#include "plan/assign.h"

typedef struct {
    Ids workers, jobs;
    Assignment assignment;
    size_t next;
} SeatRows;

static void *begin_seats(FunctionCallInfo fcinfo)
{
    if (PG_ARGISNULL(0))
        return NULL;
    AssignRequest request = assign_arguments(fcinfo);
    const Roster *rosters = request.terms.roster;
    return CLONE(SeatRows,
                 (&(SeatRows){rosters[WORKERS].ids, rosters[JOBS].ids, assign(&request), 0}), 1);
}

static Datum worker_text(const SeatRows *rows, uint32_t worker)
{
    return worker == NO_ID ? PointerGetDatum(NULL) : id_text(ids_at(&rows->workers, worker));
}

static bool next_seat(void *state, Datum *columns)
{
    SeatRows *rows = state;
    if (rows->next == rows->assignment.count)
        return false;
    const AssignedSeat *seat = &rows->assignment.seats[rows->next++];
    const Datum values[] = {id_text(ids_at(&rows->jobs, seat->job)),
                            worker_text(rows, seat->worker),
                            Float8GetDatum(seat->estimate),
                            Float8GetDatum(seat->std_error),
                            Float8GetDatum(seat->size),
                            worker_text(rows, seat->best_worker),
                            Float8GetDatum(seat->best_estimate),
                            seat->reason ? CStringGetTextDatum(seat->reason)
                                         : PointerGetDatum(NULL),
                            Float8GetDatum(rows->assignment.gap)};
    memcpy(columns, values, sizeof values);
    return true;
}

SQL_FUNCTION(matchmc_assign)
{
    return stream_costly_rows(fcinfo, begin_seats, next_seat);
}
