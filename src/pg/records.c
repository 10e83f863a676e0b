#include "pg/records.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "common/shortest_dec.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/cash.h"
#include "utils/datetime.h"
#include "utils/json.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "data/limits.h"
#include "data/meaning.h"
#include "pg/id_datums.h"
#include "pg/texts.h"
#include "pg/times.h"

static const char *const ROLE_NAMES[ROLES] = {"worker", "job", "reward", "at", "weight"};

static int compare_columns(const void *first, const void *second)
{
    Id left = ((const RecordColumn *)first)->name, right = ((const RecordColumn *)second)->name;
    return left.length != right.length ? (int)left.length - (int)right.length
                                       : memcmp(left.text, right.text, left.length);
}

/* Every enum reads alike, and so does every type of text. */
static Oid kind_of_type(Oid declared)
{
    Oid type = getBaseType(declared);
    return type_is_enum(type) ? ANYENUMOID : type == VARCHAROID ? TEXTOID : type;
}

static void describe_columns(Record *record)
{
    TupleDesc descriptor = record->descriptor;
    record->columns = palloc(descriptor->natts * sizeof(RecordColumn));
    for (int place = 0; place < descriptor->natts; place++) {
        const FormData_pg_attribute *attribute = TupleDescAttr(descriptor, place);
        if (attribute->attisdropped)
            continue;
        Oid element = get_base_element_type(attribute->atttypid);
        const char *name = NameStr(attribute->attname);
        record->columns[record->count++] =
            (RecordColumn){id_from_server(name, strlen(name)),
                           place,
                           attribute->atttypid,
                           kind_of_type(attribute->atttypid),
                           element == InvalidOid ? InvalidOid : kind_of_type(element),
                           attribute->attlen,
                           attribute->attbyval};
    }
    qsort(record->columns, record->count, sizeof(RecordColumn), compare_columns);
    for (const RecordColumn *column = record->columns; column < record->columns + record->count;
         column++) {
        if (column > record->columns && id_equals(column->name, column[-1].name))
            ereport(ERROR,
                    (errcode(ERRCODE_AMBIGUOUS_COLUMN),
                     errmsg("the row has two columns named \"%s\"", id_label(column->name))));
        for (int role = 0; role < ROLES; role++)
            if (id_equals(column->name, (Id){ROLE_NAMES[role], (uint32_t)strlen(ROLE_NAMES[role])}))
                record->roles[role] = column;
    }
}

static Record *record_new(Oid type, int32 typmod, uint64 identifier, MemoryContext site)
{
    /* In the row's memory until it is whole, so that an error leaves nothing behind. */
    MemoryContext memory = AllocSetContextCreate(CurrentMemoryContext, "matchmc record",
                                                 ALLOCSET_SMALL_SIZES),
                  caller = MemoryContextSwitchTo(memory);
    Record *record = palloc0(sizeof(Record));
    *record = (Record){memory, identifier, lookup_rowtype_tupdesc_copy(type, typmod), .count = 0};
    record->values = palloc(record->descriptor->natts * sizeof(Datum));
    record->nulls = palloc(record->descriptor->natts * sizeof(bool));
    describe_columns(record);
    require_role(record, ROLE_WORKER);
    for (int side = 0; side < SIDES; side++)
        if (record->roles[side])
            record->id_types[side] = id_type_from(record->roles[side]->declared, ROLE_NAMES[side]);
    MemoryContextSwitchTo(caller);
    MemoryContextSetParent(memory, site);
    return record;
}

Record *record_from(Record *known, Datum datum, MemoryContext site)
{
    HeapTupleHeader header = DatumGetHeapTupleHeader(datum);
    Oid type = HeapTupleHeaderGetTypeId(header);
    int32 typmod = HeapTupleHeaderGetTypMod(header);
    /* It changes with ALTER TABLE, which a site in a function can outlive. */
    uint64 identifier = assign_record_type_identifier(type, typmod);
    Record *record = known && known->identifier == identifier
                         ? known
                         : record_new(type, typmod, identifier, site);
    if (known && known != record)
        MemoryContextDelete(known->memory);
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
    heap_deform_tuple(&tuple, record->descriptor, record->values, record->nulls);
    return record;
}

Role role_of(const Record *record, const RecordColumn *column)
{
    Role role = 0;
    while (role < ROLES && record->roles[role] != column)
        role++;
    return role;
}

void require_role(const Record *record, Role role)
{
    if (!record->roles[role])
        ereport(ERROR, (errcode(ERRCODE_UNDEFINED_COLUMN),
                        errmsg("the row has no column \"%s\"", ROLE_NAMES[role]),
                        errhint("Name one so in a view or a subquery: SELECT ... AS %s.",
                                ROLE_NAMES[role])));
}

static bool is_quantity_type(Oid type)
{
    return type == INT2OID || type == INT4OID || type == INT8OID || type == FLOAT4OID ||
           type == FLOAT8OID || type == NUMERICOID || type == MONEYOID || type == INTERVALOID;
}

static double quantity_from(Datum datum, Oid type)
{
    char digits[FLOAT_SHORTEST_DECIMAL_LEN];
    const Interval *span = type == INTERVALOID ? DatumGetIntervalP(datum) : NULL;
    if (span)
        return span->month == PG_INT32_MAX || span->month == PG_INT32_MIN
                   ? (double)span->month * INFINITY
                   : seconds_of((double)(span->month - span->month % MONTHS_PER_YEAR) /
                                    MONTHS_PER_YEAR,
                                span->month % MONTHS_PER_YEAR, span->day, (double)span->time);
    if (type == BOOLOID)
        return DatumGetBool(datum);
    if (type == MONEYOID)
        return number_from(DirectFunctionCall1(cash_numeric, datum), NUMERICOID);
    if (type != FLOAT4OID)
        return number_from(datum, type);
    /* As it prints, and so as JSON has it. */
    float_to_shortest_decimal_buf(DatumGetFloat4(datum), digits);
    return strtod(digits, NULL);
}

_Noreturn static void refuse_type(const RecordColumn *column, const char *cast)
{
    ereport(ERROR, (errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("the column \"%s\" cannot be of type %s: cast it to %s",
                           id_label(column->name), format_type_be(column->declared), cast)));
    pg_unreachable();
}

double record_quantity(const Record *record, Role role)
{
    const RecordColumn *column = record->roles[role];
    if (!is_quantity_type(column->type) && column->type != BOOLOID)
        refuse_type(column, "float8");
    return record_has(record, role) ? quantity_from(record_value(record, role), column->type) : NAN;
}

static bool is_time_type(Oid type)
{
    return type == DATEOID || type == TIMEOID || type == TIMETZOID || type == TIMESTAMPOID ||
           type == TIMESTAMPTZOID;
}

static bool is_text_type(Oid type)
{
    return type == TEXTOID || type == BPCHAROID || type == NAMEOID || type == CHAROID ||
           type == ANYENUMOID || type == UUIDOID || type == BOOLOID || is_time_type(type);
}

/* As to_jsonb writes it, in UTC. */
static void add_text_value(ColumnsBuilder *builder, Datum datum, Oid type)
{
    const int utc = 0;
    char spelling[Max(ID_SPELLING_BYTES, MAXDATELEN + 1)];
    const char *string = type == BOOLOID   ? (DatumGetBool(datum) ? "true" : "false")
                         : type == NAMEOID ? NameStr(*DatumGetName(datum))
                         : type == CHAROID ? DatumGetCString(DirectFunctionCall1(charout, datum))
                         : type == ANYENUMOID
                             ? DatumGetCString(DirectFunctionCall1(enum_out, datum))
                         : is_time_type(type) ? JsonEncodeDateTime(spelling, datum, type, &utc)
                                              : NULL;
    const text *value = string || type == UUIDOID ? NULL : DatumGetTextPP(datum);
    columns_add_tag(builder, shortened_text(string  ? id_from_server(string, strlen(string))
                                            : value ? id_from_server(VARDATA_ANY(value),
                                                                     VARSIZE_ANY_EXHDR(value))
                                                    : id_key_from(datum, type, spelling).id));
}

static void add_array(ColumnsBuilder *builder, const RecordColumn *column, ArrayType *array)
{
    bool numbers = is_quantity_type(column->element) || column->element == BOOLOID, null;
    uint32_t before = builder->count, present = 0;
    if (numbers && ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > MAX_VECTOR_LENGTH)
        fail(FAULT_LIMIT, "the vector \"%s\" is longer than %d numbers", id_label(column->name),
             MAX_VECTOR_LENGTH);
    Datum datum;
    for (ArrayIterator each = array_create_iterator(array, 0, NULL);
         array_iterate(each, &datum, &null);) {
        double number = numbers && !null ? quantity_from(datum, column->element) : NAN;
        present += numbers ? isfinite(number) : !null;
        if (numbers)
            columns_add(builder, isfinite(number) ? KIND_VECTOR : KIND_NULL,
                        isfinite(number) ? number : 0);
        else if (!null)
            add_text_value(builder, datum, column->element);
    }
    if (present == 0) {
        builder->count = before;
        columns_add(builder, KIND_NULL, 0);
    }
}

void add_record_column(ColumnsBuilder *builder, const Record *record, const RecordColumn *column)
{
    Oid type = column->element != InvalidOid ? column->element : column->type;
    bool quantity = is_quantity_type(type);
    if (!quantity && !is_text_type(type))
        refuse_type(column, column->element != InvalidOid
                                ? "text[]"
                                : "text, a number or an array, or leave it out");
    columns_open_name(builder, column->name);
    Datum datum = record->values[column->place];
    double number = 0;
    if (record->nulls[column->place] ||
        (quantity && type == column->type && !isfinite(number = quantity_from(datum, type))))
        columns_add(builder, KIND_NULL, 0);
    else if (type != column->type)
        add_array(builder, column, DatumGetArrayTypeP(datum));
    else if (quantity)
        columns_add(builder, KIND_NUMBER, number);
    else
        add_text_value(builder, datum, type);
}
