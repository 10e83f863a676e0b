#include "pg/arguments.h"

#include <float.h>

#include <math.h>

#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/float.h"

#include "estimate/family/family.h"
#include "estimate/options.h"

static Datum required(FunctionCallInfo fcinfo, int argument, const char *name)
{
    if (PG_ARGISNULL(argument))
        ereport(ERROR,
                (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be NULL", name)));
    return PG_GETARG_DATUM(argument);
}

void check_range(double value, const char *name, double lowest, double highest, const char *where)
{
    if (value >= lowest && value <= highest)
        return;
    const char *rule = !isfinite(value) ? "a finite number"
                       : value < lowest ? psprintf("at least %.15g", lowest)
                                        : psprintf("at most %.15g", highest);
    ereport(ERROR,
            (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
             errmsg("%s must be %s, not %s%s", name, rule, float8out_internal(value), where)));
}

bool bool_argument(FunctionCallInfo fcinfo, int argument, const char *name)
{
    return DatumGetBool(required(fcinfo, argument, name));
}

int32 int_argument(FunctionCallInfo fcinfo, int argument, const char *name, int32 lowest,
                   int32 highest)
{
    int32 value = DatumGetInt32(required(fcinfo, argument, name));
    check_range(value, name, lowest, highest, "");
    return value;
}

double float_argument(FunctionCallInfo fcinfo, int argument, const char *name, double lowest,
                      double highest)
{
    double value = DatumGetFloat8(required(fcinfo, argument, name));
    check_range(value, name, lowest, highest, "");
    return value;
}

int choice_argument(FunctionCallInfo fcinfo, int argument, const char *name,
                    const char *const *choices, int count)
{
    const char *value = TextDatumGetCString(required(fcinfo, argument, name));
    for (int i = 0; i < count; i++)
        if (strcmp(value, choices[i]) == 0)
            return i;
    StringInfoData list;
    initStringInfo(&list);
    for (int i = 0; i < count; i++)
        appendStringInfo(&list, "%s'%s'", i == 0 ? "" : i + 1 < count ? ", " : " or ", choices[i]);
    ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("%s must be %s, not '%s'", name, list.data, value)));
}

int choice_or_auto(FunctionCallInfo fcinfo, int argument, const char *name,
                   const char *const *choices, int count)
{
    const char **all = NEW(const char *, count + 1);
    all[0] = "auto";
    memcpy(all + 1, choices, count * sizeof *all);
    return choice_argument(fcinfo, argument, name, all, count + 1) + CHOICE_AUTO;
}

int32 optional_int(FunctionCallInfo fcinfo, int argument, const char *name, int32 lowest,
                   int32 absent)
{
    return PG_ARGISNULL(argument) ? absent
                                  : int_argument(fcinfo, argument, name, lowest, PG_INT32_MAX);
}

double optional_float(FunctionCallInfo fcinfo, int argument, const char *name, double lowest,
                      double highest, double absent)
{
    return PG_ARGISNULL(argument) ? absent
                                  : float_argument(fcinfo, argument, name, lowest, highest);
}

int32 family_argument(FunctionCallInfo fcinfo, int argument)
{
    const char *names[FAMILY_COUNT];
    for (int family = 0; family < FAMILY_COUNT; family++)
        names[family] = FAMILIES[family]->name;
    int choice = choice_or_auto(fcinfo, argument, "family", names, FAMILY_COUNT);
    return choice == CHOICE_AUTO ? FAMILY_AUTO : choice;
}

int32 seed_argument(FunctionCallInfo fcinfo, int argument)
{
    return DatumGetInt32(required(fcinfo, argument, "seed"));
}

double level_argument(FunctionCallInfo fcinfo, int argument)
{
    double level = float_argument(fcinfo, argument, "level", -DBL_MAX, DBL_MAX);
    if (level <= 0 || level >= 1)
        fail(FAULT_ARGUMENT, "level must be above 0 and below 1, not %.15g", level);
    return level;
}
