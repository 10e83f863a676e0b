#include "data/columns.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"

enum { ROWS_AHEAD = 8 };

static uint32_t number_in(IdTable *table, Id id)
{
    IdKey key = id_key(id);
    return id_table_add(table, &key);
}

ColumnsBuilder columns_begin(void)
{
    return (ColumnsBuilder){.names = id_table_begin(),
                            .tags = id_table_begin(),
                            .start = NEW_ZEROED(uint32_t, 1),
                            .keys = NEW(uint16_t, 1),
                            .values = NEW(double, 1)};
}

size_t columns_bytes(const ColumnsBuilder *builder)
{
    return id_table_bytes(&builder->tags) + builder->rows * sizeof(uint32_t) +
           builder->count * (sizeof(uint16_t) + sizeof(double));
}

void columns_open_row(ColumnsBuilder *builder)
{
    if (builder->rows + 1 >= builder->row_capacity) {
        builder->row_capacity += builder->row_capacity / 2 + 4;
        builder->start = RESIZE(uint32_t, builder->start, builder->row_capacity);
    }
    builder->start[builder->rows++] = builder->count;
    builder->start[builder->rows] = builder->count;
}

void columns_open_name(ColumnsBuilder *builder, Id name)
{
    /* Most rows have the first row's names, in its order. */
    uint32_t next = builder->count > builder->start[builder->rows - 1] ? builder->name + 1 : 0;
    builder->name =
        next < builder->names.count && id_equals(id_table_at(&builder->names, next), name)
            ? next
            : number_in(&builder->names, name);
    if (builder->name >= MAX_ATTRIBUTES)
        fail(FAULT_LIMIT,
             "attributes or contexts cannot have more than %d keys, but have one more: \"%s\"",
             MAX_ATTRIBUTES, id_label(name));
}

void columns_add(ColumnsBuilder *builder, EntryKind kind, double number)
{
    if (builder->count == builder->capacity) {
        if (builder->capacity >= MAX_PAIRS)
            fail(FAULT_LIMIT, "attributes or contexts cannot have more than %d values", MAX_PAIRS);
        builder->capacity += builder->capacity / 2 + 8;
        require_memory((double)builder->capacity / 3 * (sizeof(uint16_t) + sizeof(double)));
        builder->keys = RESIZE(uint16_t, builder->keys, builder->capacity);
        builder->values = RESIZE(double, builder->values, builder->capacity);
    }
    builder->keys[builder->count] = (uint16_t)(builder->name * KIND_COUNT + kind);
    builder->values[builder->count++] = clamp(number, -MAX_REWARD, MAX_REWARD) + 0.0;
    builder->start[builder->rows] = builder->count;
    check_cancel_at(builder->count);
}

void columns_add_tag(ColumnsBuilder *builder, Id tag)
{
    columns_add(builder, KIND_TAGS, number_in(&builder->tags, tag));
}

void columns_round_vectors(ColumnsBuilder *builder)
{
    for (uint32_t at = builder->start[builder->rows - 1]; at < builder->count; at++)
        if (builder->keys[at] % KIND_COUNT == KIND_VECTOR && fabs(builder->values[at]) <= FLT_MAX &&
            builder->values[at] != floor(builder->values[at]))
            builder->values[at] = (float)builder->values[at] + 0.0;
}

ColumnsMap columns_map(const Columns *source)
{
    size_t count = (size_t)source->names.count + source->tags.count;
    uint32_t *unset = memset(NEW(uint32_t, count), 0xFF, count * sizeof(uint32_t));
    return (ColumnsMap){unset, unset + source->names.count};
}

void columns_add_row(ColumnsBuilder *builder, const Columns *source, uint32_t row, ColumnsMap map)
{
    uint32_t *name_of = map.name_of, *tag_of = map.tag_of;
    for (uint32_t at = source->start[row]; at < source->start[row + 1]; at++) {
        uint32_t name = source->keys[at] / KIND_COUNT;
        EntryKind kind = source->keys[at] % KIND_COUNT;
        if (name_of[name] == NO_ID) {
            columns_open_name(builder, ids_at(&source->names, name));
            name_of[name] = builder->name;
        }
        builder->name = name_of[name];
        uint32_t *tag = kind == KIND_TAGS ? &tag_of[(uint32_t)source->values[at]] : NULL;
        if (tag && *tag == NO_ID)
            *tag = number_in(&builder->tags, ids_at(&source->tags, (uint32_t)source->values[at]));
        columns_add(builder, kind, tag ? *tag : source->values[at]);
    }
}

SortedColumns columns_sort(const ColumnsBuilder *builder)
{
    SortedColumns sorted = {.builder = builder};
    sorted.names = id_table_sorted(&builder->names, &sorted.name_places);
    sorted.tags = id_table_sorted(&builder->tags, &sorted.tag_places);
    return sorted;
}

static inline uint16_t sorted_entry(const SortedColumns *sorted, uint32_t at, double *value)
{
    uint32_t key = sorted->builder->keys[at], kind = key % KIND_COUNT;
    *value = sorted->builder->values[at];
    if (kind == KIND_TAGS)
        *value = sorted->tag_places[(uint32_t)*value];
    return (uint16_t)(sorted->name_places[key / KIND_COUNT] * KIND_COUNT + kind);
}

static uint32_t *starts_of(const uint32_t *all, const uint32_t *rows, uint32_t count)
{
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)count + 1);
    for (uint32_t i = 0; i < count; i++) {
        start[i + 1] = start[i] + (all[rows[i] + 1] - all[rows[i]]);
        check_cancel_at(i);
    }
    return start;
}

Columns columns_finish(const SortedColumns *sorted, const uint32_t *rows, uint32_t count)
{
    const ColumnsBuilder *builder = sorted->builder;
    const uint32_t *start = starts_of(builder->start, rows, count);
    uint16_t *keys = NEW(uint16_t, start[count]);
    double *values = NEW(double, start[count]);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t ahead = builder->start[rows[LESSER(i + ROWS_AHEAD, count - 1)]];
        __builtin_prefetch(builder->start + rows[LESSER(i + 2 * ROWS_AHEAD, count - 1)]);
        __builtin_prefetch(builder->keys + ahead);
        for (uint32_t at = 0; at < LESSER(start[i + 1] - start[i], 32U); at += 8)
            __builtin_prefetch(builder->values + LESSER(ahead + at, builder->count));
        for (uint32_t to = start[i], from = builder->start[rows[i]]; to < start[i + 1]; to++) {
            keys[to] = sorted_entry(sorted, from++, &values[to]);
            check_cancel_at(to);
        }
    }
    return (Columns){sorted->names, sorted->tags, count, start, keys, values, NULL};
}

Columns columns_picked(const Columns *columns, const uint32_t *rows, uint32_t count)
{
    const uint32_t *start = starts_of(columns->start, rows, count);
    uint16_t *keys = NEW(uint16_t, start[count]);
    double *values = NEW(double, start[count]);
    for (uint32_t i = 0; i < count; i++)
        for (uint32_t to = start[i], from = columns->start[rows[i]]; to < start[i + 1];
             to++, from++) {
            keys[to] = columns->keys[from];
            values[to] = columns->values[from];
            check_cancel_at(to);
        }
    return (Columns){columns->names, columns->tags, count, start, keys, values, columns->schema};
}

Columns columns_without(const Columns *columns, uint32_t name)
{
    uint32_t *start = NEW_ZEROED(uint32_t, (size_t)columns->rows + 1), next = 0;
    uint16_t *keys = NEW(uint16_t, columns_entries(columns));
    double *values = NEW(double, columns_entries(columns));
    for (uint32_t row = 0; row < columns->rows; start[++row] = next)
        for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
            keys[next] = columns->keys[at];
            values[next] = columns->values[at];
            next += columns->keys[at] / KIND_COUNT != name;
            check_cancel_at(at);
        }
    return (Columns){columns->names, columns->tags, columns->rows,  start,
                     keys,           values,        columns->schema};
}

Columns columns_in_order(const ColumnsBuilder *builder, const uint32_t *place)
{
    uint32_t *rows = NEW(uint32_t, builder->rows);
    for (uint32_t i = 0; i < builder->rows; i++)
        rows[place ? place[i] : i] = i;
    SortedColumns sorted = columns_sort(builder);
    return columns_finish(&sorted, rows, builder->rows);
}

const Attributes *attributes_finish(const ColumnsBuilder *builder, const IdTable *ids)
{
    uint32_t *place;
    Attributes attributes = {.ids = id_table_sorted(ids, &place)};
    attributes.columns = columns_in_order(builder, place);
    return CLONE(Attributes, &attributes, 1);
}

static uint64_t digest_with(uint64_t digest, uint16_t key, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return mix_bits((digest + key + 1) * 0x9E3779B97F4A7C15U + bits);
}

uint64_t columns_digest(const Columns *columns, uint32_t row)
{
    uint64_t digest = 0;
    for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
        digest = digest_with(digest, columns->keys[at], columns->values[at]);
        check_cancel_at(at);
    }
    return digest;
}

uint64_t sorted_digest(const SortedColumns *sorted, uint32_t row)
{
    uint64_t digest = 0;
    for (uint32_t at = sorted->builder->start[row]; at < sorted->builder->start[row + 1]; at++) {
        double value;
        uint16_t key = sorted_entry(sorted, at, &value);
        digest = digest_with(digest, key, value);
        check_cancel_at(at);
    }
    return digest;
}
