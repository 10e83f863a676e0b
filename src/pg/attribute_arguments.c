#include "pg/attribute_arguments.h"

#include "data/limits.h"
#include "data/meaning.h"

const char *const ATTRIBUTE_ARGUMENTS[SIDES] = {"worker_attributes", "job_attributes"};

static void add_text(ColumnsBuilder *builder, const JsonbValue *value, bool shortened)
{
    Id text = json_string(value);
    columns_add_tag(builder, shortened || text.length > MAX_ID_BYTES ? shortened_text(text) : text);
}

/* False if the array has both texts and numbers, or anything else. Beside numbers, NaN is a text.
 */
static bool add_array(ColumnsBuilder *builder, JsonbContainer *array, Id name, bool shortened)
{
    bool has_words = false, has_numbers = false;
    for (Members each = members_of(array); next_member(&each);) {
        if (each.value.type == jbvBinary)
            return false;
        has_numbers |= each.value.type == jbvNumeric || each.value.type == jbvBool;
        has_words = has_words || (each.value.type == jbvString &&
                                  meaning_of(json_string(&each.value)).kind != TEXT_NOT_FINITE);
    }
    if (has_numbers && JsonContainerSize(array) > MAX_VECTOR_LENGTH)
        fail(FAULT_LIMIT, "the vector \"%s\" is longer than %d numbers", id_label(name),
             MAX_VECTOR_LENGTH);
    for (Members each = members_of(array); next_member(&each);)
        if (each.value.type == jbvString && has_words)
            add_text(builder, &each.value, shortened);
        else if (each.value.type == jbvNumeric || each.value.type == jbvBool)
            columns_add(builder, KIND_VECTOR,
                        each.value.type == jbvBool ? each.value.val.boolean
                                                   : json_number(&each.value));
        else if (has_numbers)
            columns_add(builder, KIND_NULL, 0);
    if (!has_words && !has_numbers)
        columns_add(builder, KIND_NULL, 0);
    return !has_words || !has_numbers;
}

/* False if it is of no kind. */
static bool add_value(ColumnsBuilder *builder, const JsonbValue *value, Id name, bool shortened)
{
    if (value->type == jbvBinary)
        return !json_is_object(value) &&
               add_array(builder, value->val.binary.data, name, shortened);
    if (value->type == jbvString)
        add_text(builder, value, shortened);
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

void add_key(ColumnsBuilder *builder, Id name, JsonbValue *value)
{
    columns_open_name(builder, name);
    if (!add_value(builder, value, name, true))
        fail(FAULT_ARGUMENT,
             "context: \"%s\" must be a string, a boolean, a number, or an array of strings or of "
             "numbers, not %s",
             id_label(name), json_label(value));
}

void add_context(ColumnsBuilder *builder, Jsonb *context)
{
    JsonbValue scalar;
    if (JsonbExtractScalar(&context->root, &scalar) && scalar.type == jbvNull)
        return;
    if (!JB_ROOT_IS_OBJECT(context))
        ereport(ERROR,
                (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                 errmsg("a context must be an object, not %s",
                        json_label(&(JsonbValue){
                            .type = jbvBinary,
                            .val.binary = {(int)(VARSIZE(context) - VARHDRSZ), &context->root}})),
                 errhint("Build it with to_jsonb(row) or jsonb_build_object().")));
    for (Members keys = members_of(&context->root); next_member(&keys);)
        add_key(builder, keys.key, &keys.value);
}

Columns context_from(Jsonb *context)
{
    ColumnsBuilder builder = {0};
    columns_open_row(&builder);
    add_context(&builder, context);
    return columns_in_order(&builder, NULL);
}
