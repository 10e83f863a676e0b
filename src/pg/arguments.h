/* Scalar arguments, checked. Each error names the argument and its value. */
#ifndef MATCHMC_ARGUMENTS_H
#define MATCHMC_ARGUMENTS_H

#include "pg/call.h"

/* These refuse a NULL. */
bool bool_argument(FunctionCallInfo fcinfo, int argument, const char *name);
int32 int_argument(FunctionCallInfo fcinfo, int argument, const char *name, int32 lowest,
                   int32 highest);
double float_argument(FunctionCallInfo fcinfo, int argument, const char *name, double lowest,
                      double highest);
/* The index of the argument's text among the choices. */
int choice_argument(FunctionCallInfo fcinfo, int argument, const char *name,
                    const char *const *choices, int count);
/* The same, with CHOICE_AUTO for 'auto'. */
enum { CHOICE_AUTO = -1 };
int choice_or_auto(FunctionCallInfo fcinfo, int argument, const char *name,
                   const char *const *choices, int count);

/* These give `absent` for a NULL. */
int32 optional_int(FunctionCallInfo fcinfo, int argument, const char *name, int32 lowest,
                   int32 absent);
double optional_float(FunctionCallInfo fcinfo, int argument, const char *name, double lowest,
                      double highest, double absent);

/* A FamilyId, or FAMILY_AUTO. */
int32 family_argument(FunctionCallInfo fcinfo, int argument);
/* Of an interval. */
double level_argument(FunctionCallInfo fcinfo, int argument);
int32 seed_argument(FunctionCallInfo fcinfo, int argument);
/* Fails unless the value is in the range; `where` is added to the message. */
void check_range(double value, const char *name, double lowest, double highest, const char *where);

#endif
