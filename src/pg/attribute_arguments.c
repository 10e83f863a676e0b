#include "pg/attribute_arguments.h"

#include "common/hashfn.h"

#include "data/limits.h"

const char *const ATTRIBUTE_ARGUMENTS[SIDES] = {"worker_attributes", "job_attributes"};

enum { LONGEST_TAG = 64 };

/* In a context, a longer text counts by its digest, so that a free text takes little room. */
static void add_text(ColumnsBuilder *builder, const JsonbValue *value, bool digested)
{
    Id text = json_string(value);
    if (digested && text.length > LONGEST_TAG)
        text = (Id){psprintf("#%016llx", (unsigned long long)hash_bytes_extended(
                                             (const uint8 *)text.text, (int)text.length, 0)),
                    17};
    columns_add_tag(builder, text);
}

/* False if the array is neither all strings nor all numbers. */
static bool add_array(ColumnsBuilder *builder, JsonbContainer *array, Id name, bool digested)
{
    enum jbvType type = jbvNull;
    uint32_t position = 0;
    for (Members each = members_of(array); next_member(&each); position++) {
        type = position == 0 ? each.value.type : type;
        if (each.value.type != type || (type != jbvString && type != jbvNumeric))
            return false;
        if (type == jbvString)
            add_text(builder, &each.value, digested);
        else if (position < MAX_VECTOR_LENGTH)
            columns_add(builder, KIND_VECTOR, json_number(&each.value));
        else
            fail(FAULT_LIMIT, "the vector \"%s\" is longer than %d numbers", id_label(name),
                 MAX_VECTOR_LENGTH);
    }
    if (position == 0)
        columns_add(builder, KIND_NULL, 0);
    return true;
}

/* False if it is of no kind. */
static bool add_value(ColumnsBuilder *builder, const JsonbValue *value, Id name, bool digested)
{
    if (value->type == jbvBinary)
        return !json_is_object(value) && add_array(builder, value->val.binary.data, name, digested);
    if (value->type == jbvString)
        add_text(builder, value, digested);
    else if (value->type == jbvBool)
        columns_add_tag(builder, value->val.boolean ? (Id){"true", 4} : (Id){"false", 5});
    else if (value->type == jbvNumeric)
        columns_add(builder, KIND_NUMBER, json_number(value));
    else
        columns_add(builder, KIND_NULL, 0);
    return true;
}

static const Attributes *attributes_from(Jsonb *json, const char *name)
{
    if (!JB_ROOT_IS_OBJECT(json))
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s must be an object, with an object for each id", name),
                        errhint("Build it with jsonb_object_agg(id, to_jsonb(row)).")));
    ColumnsBuilder builder = {0};
    IdTable table = {0};
    for (Members ids = members_of(&json->root); next_member(&ids);) {
        IdKey key = id_key(ids.key);
        id_table_add(&table, &key);
        columns_open_row(&builder);
        if (ids.value.type == jbvNull)
            continue;
        if (!json_is_object(&ids.value))
            fail(FAULT_ARGUMENT, "%s: \"%s\" must have an object, not %s", name, id_label(ids.key),
                 json_label(&ids.value));
        for (Members keys = members_of(ids.value.val.binary.data); next_member(&keys);) {
            columns_open_name(&builder, keys.key);
            if (!add_value(&builder, &keys.value, keys.key, false))
                fail(FAULT_ARGUMENT,
                     "%s: \"%s\" of \"%s\" must be a string, a boolean, a number, or an array of "
                     "strings or of numbers, not %s",
                     name, id_label(keys.key), id_label(ids.key), json_label(&keys.value));
        }
    }
    return attributes_finish(&builder, &table);
}

void attribute_arguments(FunctionCallInfo fcinfo, int first_argument,
                         const Attributes *attributes[SIDES])
{
    report_progress("reading attributes", 0, 0);
    for (int side = 0; side < SIDES; side++)
        attributes[side] = PG_ARGISNULL(first_argument + side)
                               ? NULL
                               : attributes_from(PG_GETARG_JSONB_P(first_argument + side),
                                                 ATTRIBUTE_ARGUMENTS[side]);
}

void add_context(ColumnsBuilder *builder, Jsonb *context)
{
    if (!JB_ROOT_IS_OBJECT(context))
        ereport(ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("a context must be an object, not %s",
                        json_label(&(JsonbValue){
                            .type = jbvBinary,
                            .val.binary = {(int)(VARSIZE(context) - VARHDRSZ), &context->root}})),
                 errhint("Build it with to_jsonb(row) or jsonb_build_object().")));
    for (Members keys = members_of(&context->root); next_member(&keys);) {
        columns_open_name(builder, keys.key);
        if (!add_value(builder, &keys.value, keys.key, true))
            fail(FAULT_ARGUMENT,
                 "context: \"%s\" must be a string, a boolean, a number, or an array of strings or "
                 "of numbers, not %s",
                 id_label(keys.key), json_label(&keys.value));
    }
}

Columns context_from(Jsonb *context)
{
    ColumnsBuilder builder = {0};
    columns_open_row(&builder);
    add_context(&builder, context);
    SortedColumns sorted = columns_sort(&builder);
    return columns_finish(&sorted, (uint32_t[]){0}, 1);
}
