/* The arguments workers, jobs, allowed and forbidden. */
#ifndef MATCHMC_MARKET_ARGUMENTS_H
#define MATCHMC_MARKET_ARGUMENTS_H

#include "pg/json.h"
#include "pg/values.h"

/* NULL is nobody. With ids_only, anything but an array is refused. */
Roster roster_argument(FunctionCallInfo fcinfo, int argument, int side, bool ids_only);
MarketTerms market_arguments(FunctionCallInfo fcinfo, int first_argument);

/* One object of the row form. */
typedef struct {
    Id id, group; /* their text is NULL if they are absent */
    GroupLimits limits;
    RosterEntry entry;
} RosterRow;

bool key_is(Id key, const char *name);
/* False unless it is a string or a number. */
bool read_id(const JsonbValue *value, Id *id);
/* Returns what is wrong with the key, or NULL. */
const char *read_roster_key(RosterRow *row, Id key, JsonbValue *value);
/* Fails for that fault, or any other of the row, and else joins it to its group. */
void check_roster_row(RosterRow *row, RosterBuilder *builder, int side, const char *fault);

#endif
