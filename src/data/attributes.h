/* What is known of one side's ids besides their rewards, as the user gave it. */
#ifndef MATCHMC_ATTRIBUTES_H
#define MATCHMC_ATTRIBUTES_H

#include "data/id_table.h"

/* Stored values hold these numbers: append only. A category is a set of one tag. */
typedef enum { KIND_NUMBER, KIND_TAGS, KIND_VECTOR, KIND_COUNT } AttributeKind;

/* A number, one tag, or one entry of a vector. The last two are told apart by `slot`. */
typedef struct {
    uint32_t id, slot;
    uint16_t name, kind;
    double number;
} AttributeValue;

/* A value's id, name and tag are indices in these. An id's values lie together. */
typedef struct {
    Ids ids, names, tags;
    const AttributeValue *values;
    size_t count;
} Attributes;

/* All zeros is an empty one. */
typedef struct {
    IdTable ids, names, tags;
    AttributeValue *values;
    size_t count, capacity;
    uint32_t id, name;
} AttributesBuilder;

/* Values go to the latest id and name. Each id comes once, and each name once an id. */
void attributes_open_id(AttributesBuilder *builder, Id id);
void attributes_open_name(AttributesBuilder *builder, Id name);
void attributes_add_tag(AttributesBuilder *builder, Id tag);
/* `position` is its place in a vector, or 0. */
void attributes_add_number(AttributesBuilder *builder, AttributeKind kind, uint32_t position,
                           double number);
const Attributes *attributes_finish(AttributesBuilder *builder);

#endif
