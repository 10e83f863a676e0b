/* Row counts for the planner, where the arguments are known when it plans. */
#include "pg/values.h"

#include "nodes/supportnodes.h"
#include "utils/builtins.h"

/* Every stored value starts with these three words; see docs/formats.md. */
typedef struct {
    double workers, jobs, third;
} Sizes;

typedef double (*RowCount)(const SupportRequestRows *request);

/* The planner has folded what it safely can. To estimate more would run the user's functions. */
static const Const *known_argument(const SupportRequestRows *request, int argument)
{
    List *arguments = ((FuncExpr *)request->node)->args;
    Node *value = argument < list_length(arguments) ? list_nth(arguments, argument) : NULL;
    return value && IsA(value, Const) && !((Const *)value)->constisnull ? (Const *)value : NULL;
}

/* Negative, here and below, for unknown. */
static double known_int(const SupportRequestRows *request, int argument)
{
    const Const *value = known_argument(request, argument);
    return value ? DatumGetInt32(value->constvalue) : -1;
}

/* Those of the first argument, or else of a market of middling size. */
static Sizes sizes_of(const SupportRequestRows *request)
{
    const Const *value = known_argument(request, 0);
    if (!value)
        return (Sizes){1000, 100, 10000};
    const StoredValue *head = (const StoredValue *)PG_DETOAST_DATUM_SLICE(value->constvalue, 0, 64);
    ValueKind kind = value_kind_of(head->bytes, stored_length(head));
    Reader reader = reader_open(head->bytes, stored_length(head), kind);
    Sizes sizes;
    sizes.workers = (double)read_word(&reader, UINT32_MAX, "count");
    sizes.jobs = (double)read_word(&reader, UINT32_MAX, "count");
    sizes.third = (double)read_word(&reader, UINT32_MAX, "count");
    return sizes;
}

static double count_pairs(const SupportRequestRows *request)
{
    return sizes_of(request).third;
}

static double count_cells(const SupportRequestRows *request)
{
    Sizes sizes = sizes_of(request);
    return sizes.workers * sizes.jobs;
}

static double count_ids(const SupportRequestRows *request)
{
    Sizes sizes = sizes_of(request);
    return sizes.workers + sizes.jobs;
}

/* With seats, every worker may be placed, so this is the likelier order of size. */
static double count_matches(const SupportRequestRows *request)
{
    return sizes_of(request).workers;
}

static double count_recommendations(const SupportRequestRows *request)
{
    Sizes sizes = sizes_of(request);
    const Const *per = known_argument(request, 2);
    double top = known_int(request, 1) < 0 ? 10 : known_int(request, 1);
    if (per && strcmp(TextDatumGetCString(per->constvalue), "job") == 0)
        return sizes.jobs * Min(top, sizes.workers);
    return sizes.workers * Min(top, sizes.jobs);
}

static double count_samples(const SupportRequestRows *request)
{
    Sizes sizes = sizes_of(request);
    return known_int(request, 1) * Min(sizes.workers, sizes.jobs);
}

static double count_rounds(const SupportRequestRows *request)
{
    return known_int(request, 2);
}

static Datum answer_rows(FunctionCallInfo fcinfo, RowCount count)
{
    SupportRequestRows *request = (SupportRequestRows *)PG_GETARG_POINTER(0);
    if (!IsA(request, SupportRequestRows) || !request->node || !IsA(request->node, FuncExpr))
        PG_RETURN_POINTER(NULL);
    request->rows = count(request);
    PG_RETURN_POINTER(request->rows < 0 ? NULL : request);
}

/* clang-format off */
#define ROW_COUNT_FUNCTION(name) \
    SQL_FUNCTION(matchmc_##name) { return answer_rows(fcinfo, name); }
/* clang-format on */

ROW_COUNT_FUNCTION(count_pairs)
ROW_COUNT_FUNCTION(count_cells)
ROW_COUNT_FUNCTION(count_ids)
ROW_COUNT_FUNCTION(count_matches)
ROW_COUNT_FUNCTION(count_recommendations)
ROW_COUNT_FUNCTION(count_samples)
ROW_COUNT_FUNCTION(count_rounds)
