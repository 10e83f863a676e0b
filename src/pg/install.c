/* What the install script cannot learn in SQL. */
#include "pg/call.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "tcop/pquery.h"
#include "utils/syscache.h"

/* Whether the client's current statement made the schema, and no earlier one of its transaction. */
SQL_FUNCTION(matchmc_schema_is_new)
{
    HeapTuple schema = SearchSysCache1(NAMESPACEOID, PG_GETARG_DATUM(0));
    if (!HeapTupleIsValid(schema))
        PG_RETURN_BOOL(false);
    Snapshot start = ActivePortal ? ActivePortal->portalSnapshot : NULL;
    bool is_new = TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(schema->t_data)) &&
                  (!start || HeapTupleHeaderGetCmin(schema->t_data) >= start->curcid);
    ReleaseSysCache(schema);
    PG_RETURN_BOOL(is_new);
}
