#include "data/attributes.h"

#include "base/memory.h"
#include "data/limits.h"

static uint32_t number_in(IdTable *table, Id id)
{
    IdKey key = id_key(id);
    return id_table_add(table, &key);
}

void attributes_open_id(AttributesBuilder *builder, Id id)
{
    builder->id = number_in(&builder->ids, id);
}

void attributes_open_name(AttributesBuilder *builder, Id name)
{
    builder->name = number_in(&builder->names, name);
    if (builder->name >= MAX_ATTRIBUTES)
        fail(FAULT_LIMIT, "a side cannot have more than %d attributes, but has one more: \"%s\"",
             MAX_ATTRIBUTES, id_label(name));
}

static void append(AttributesBuilder *builder, AttributeKind kind, uint32_t slot, double number)
{
    if (builder->count == builder->capacity) {
        builder->capacity += builder->capacity / 2 + 16;
        builder->values = RESIZE(AttributeValue, builder->values, builder->capacity);
    }
    builder->values[builder->count++] =
        (AttributeValue){builder->id, slot, (uint16_t)builder->name, kind, number};
    check_cancel_at(builder->count);
}

void attributes_add_tag(AttributesBuilder *builder, Id tag)
{
    append(builder, KIND_TAGS, number_in(&builder->tags, tag), 0);
}

void attributes_add_number(AttributesBuilder *builder, AttributeKind kind, uint32_t position,
                           double number)
{
    if (position >= MAX_VECTOR_LENGTH)
        fail(FAULT_LIMIT, "the vector \"%s\" of \"%s\" is longer than %d numbers",
             id_label(id_table_at(&builder->names, builder->name)),
             id_label(id_table_at(&builder->ids, builder->id)), MAX_VECTOR_LENGTH);
    append(builder, kind, position, clamp(number, -MAX_REWARD, MAX_REWARD));
}

const Attributes *attributes_finish(AttributesBuilder *builder)
{
    uint32_t *ids, *names, *tags;
    Attributes attributes = {
        id_table_sorted(&builder->ids, &ids), id_table_sorted(&builder->names, &names),
        id_table_sorted(&builder->tags, &tags), builder->values, builder->count};
    for (size_t i = 0; i < builder->count; i++) {
        AttributeValue *value = &builder->values[i];
        value->id = ids[value->id];
        value->name = (uint16_t)names[value->name];
        value->slot = value->kind == KIND_TAGS ? tags[value->slot] : value->slot;
        check_cancel_at(i);
    }
    return CLONE(Attributes, &attributes, 1);
}
