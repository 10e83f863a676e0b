#include "pg/attribute_arguments.h"

#include "pg/json.h"

const char *const ATTRIBUTE_ARGUMENTS[SIDES] = {"worker_attributes", "job_attributes"};

/* False if the array is neither all strings nor all numbers. */
static bool add_array(AttributesBuilder *builder, JsonbContainer *array)
{
    enum jbvType type = jbvNull;
    uint32_t position = 0;
    for (Members each = members_of(array); next_member(&each); position++) {
        type = position == 0 ? each.value.type : type;
        if (each.value.type != type || (type != jbvString && type != jbvNumeric))
            return false;
        if (type == jbvString) {
            attributes_add_tag(builder, json_string(&each.value));
            continue;
        }
        attributes_add_number(builder, KIND_VECTOR, position, json_number(&each.value));
    }
    return true;
}

/* False if it is of no kind. */
static bool add_value(AttributesBuilder *builder, const JsonbValue *value)
{
    if (value->type == jbvBinary)
        return !json_is_object(value) && add_array(builder, value->val.binary.data);
    if (value->type == jbvString)
        attributes_add_tag(builder, json_string(value));
    if (value->type == jbvBool)
        attributes_add_tag(builder, value->val.boolean ? (Id){"true", 4} : (Id){"false", 5});
    if (value->type == jbvNumeric)
        attributes_add_number(builder, KIND_NUMBER, 0, json_number(value));
    return true;
}

static const Attributes *attributes_from(Jsonb *json, const char *name)
{
    if (!JB_ROOT_IS_OBJECT(json))
        ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                        errmsg("%s must be an object, with an object for each id", name),
                        errhint("Build it with jsonb_object_agg(id, to_jsonb(row)).")));
    AttributesBuilder builder = {0};
    for (Members ids = members_of(&json->root); next_member(&ids);) {
        attributes_open_id(&builder, ids.key);
        if (ids.value.type == jbvNull)
            continue;
        if (!json_is_object(&ids.value))
            fail(FAULT_ARGUMENT, "%s: \"%s\" must have an object, not %s", name, id_label(ids.key),
                 json_label(&ids.value));
        for (Members keys = members_of(ids.value.val.binary.data); next_member(&keys);) {
            attributes_open_name(&builder, keys.key);
            if (!add_value(&builder, &keys.value))
                fail(FAULT_ARGUMENT,
                     "%s: \"%s\" of \"%s\" must be a string, a boolean, a number, or an array of "
                     "strings or of numbers, not %s",
                     name, id_label(keys.key), id_label(ids.key), json_label(&keys.value));
        }
    }
    return attributes_finish(&builder);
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
