#include "estimate/features.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "data/limits.h"

/* No feature lies further out, so that a wild number gives a sane estimate. */
static const double FARTHEST = 8;
static const double MOST_TAG_SCALE = 2;
/* A number is itself up to this many times the spread of its middle four fifths beyond them. */
static const double LINEAR_REACH = 1.5;

/* The attributes' values, by the index of their id among some ids. */
typedef struct {
    const Attributes *attributes;
    const Ids *ids;
    const uint32_t *place;
} Subset;

static Subset subset_of(const Attributes *attributes, const Ids *ids)
{
    return (Subset){attributes, ids, ids_locate(&attributes->ids, ids)};
}

/* From 0 to 1; equal knots share their middle rank. */
static double rank_among(const double *knots, double number)
{
    int below = 0, not_above = 0;
    for (int i = 0; i < KNOTS; i++) {
        below += knots[i] < number;
        not_above += knots[i] <= number;
    }
    if (below < not_above)
        return (below + not_above - 1) / 2.0 / (KNOTS - 1);
    if (below == 0 || below == KNOTS)
        return below > 0;
    return (below - 1 + (number - knots[below - 1]) / (knots[below] - knots[below - 1])) /
           (KNOTS - 1);
}

/* All but the last of a number's features, each from 0 to 1. */
static void expand_number(const double *knots, double number, double *raw)
{
    double reach = LINEAR_REACH * (knots[KNOTS - 3] - knots[2]), low = knots[0],
           high = knots[KNOTS - 1];
    if (reach > 0) {
        low = fmax(low, knots[2] - reach);
        high = fmin(high, knots[KNOTS - 3] + reach);
    }
    raw[0] = high > low ? (clamp(number, low, high) - low) / (high - low) : 0;
    double rank = rank_among(knots, clamp(number, knots[0], knots[KNOTS - 1]));
    for (int ramp = 0; ramp < RAMPS; ramp++)
        raw[1 + ramp] = clamp(rank * RAMPS - ramp, 0, 1);
}

/* The values of one name and kind. */
typedef struct {
    const AttributeValue **values;
    size_t count;
} Group;

static Group *groups_of(Subset subset)
{
    const Attributes *attributes = subset.attributes;
    size_t count = (size_t)attributes->names.count * KIND_COUNT;
    Group *groups = NEW_ZEROED(Group, count);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t i = 0; pass == 1 && i < count; i++)
            groups[i] = (Group){NEW(const AttributeValue *, groups[i].count), 0};
        for (size_t i = 0; i < attributes->count; i++) {
            const AttributeValue *value = &attributes->values[i];
            Group *group = &groups[value->name * KIND_COUNT + value->kind];
            if (subset.place[value->id] != NO_ID && pass == 1)
                group->values[group->count] = value;
            group->count += subset.place[value->id] != NO_ID;
            check_cancel_at(i);
        }
    }
    return groups;
}

static const double *knots_of(Group group)
{
    double *numbers = NEW(double, group.count), *knots = NEW(double, KNOTS);
    for (size_t i = 0; i < group.count; i++)
        numbers[i] = -group.values[i]->number;
    uint32_t *order = order_descending(numbers, (uint32_t)group.count);
    for (size_t i = 0; i < KNOTS; i++)
        knots[i] = -numbers[order[(2 * i * (group.count - 1) + KNOTS - 1) / (2 * (KNOTS - 1))]];
    release(order);
    release(numbers);
    return knots;
}

/* By tag; an array may repeat one. */
static uint32_t *count_holders(Subset subset, Group group)
{
    uint32_t *holders = NEW_ZEROED(uint32_t, subset.attributes->tags.count),
             *latest = NEW_ZEROED(uint32_t, subset.attributes->tags.count);
    for (size_t i = 0; i < group.count; i++) {
        const AttributeValue *value = group.values[i];
        holders[value->slot] += latest[value->slot] != value->id + 1;
        latest[value->slot] = value->id + 1;
        check_cancel_at(i);
    }
    release(latest);
    return holders;
}

static Ids shared_tags(Subset subset, Group group)
{
    uint32_t *holders = count_holders(subset, group);
    for (uint32_t tag = 0; tag < subset.attributes->tags.count; tag++)
        holders[tag] = holders[tag] > 1 && holders[tag] < subset.ids->count;
    Ids all = ids_filter(&subset.attributes->tags, holders), tags = ids_copy(&all);
    release((void *)all.start);
    release((void *)all.text);
    release(holders);
    return tags;
}

/* Fails unless every vector has this length, or if it is 0 that of the first. Returns the length.
 */
static uint32_t vector_length(Subset subset, Group group, uint32_t length)
{
    for (size_t i = 0; i < group.count; i++) {
        const AttributeValue *value = group.values[i];
        if (i + 1 < group.count && group.values[i + 1]->slot > 0)
            continue;
        length = length > 0 ? length : value->slot + 1;
        if (value->slot + 1 != length)
            fail(FAULT_ARGUMENT,
                 "the vector \"%s\" of \"%s\" has %u numbers, but the others have %u",
                 id_label(ids_at(&subset.attributes->names, value->name)),
                 id_label(ids_at(&subset.attributes->ids, value->id)), value->slot + 1, length);
        check_cancel_at(i);
    }
    return length;
}

/* Running means and squares around them. */
static void add_to_moments(double *mean, double *squares, double count, double number)
{
    double step = number - *mean;
    *mean += step / count;
    *squares += step * (number - *mean);
}

static double inverse_root(double variance)
{
    return variance > 1e-300 ? 1 / sqrt(variance) : 0;
}

static void scale_number(Subset subset, Group group, const Field *field, double *centre,
                         double *scale)
{
    for (size_t i = 0; i < group.count; i++) {
        double raw[NUMBER_FEATURES];
        expand_number(field->knots, group.values[i]->number, raw);
        for (int k = 0; k <= RAMPS; k++)
            add_to_moments(&centre[k], &scale[k], (double)i + 1, raw[k]);
        check_cancel_at(i);
    }
    double ramps = 0, missing = 1 - (double)group.count / subset.ids->count;
    for (int k = 1; k <= RAMPS; k++)
        ramps += scale[k];
    scale[0] = inverse_root(scale[0] / (double)group.count);
    for (int k = 1; k <= RAMPS; k++)
        scale[k] = scale[k] > 0 ? inverse_root(ramps / (double)group.count) : 0;
    centre[RAMPS + 1] = missing;
    scale[RAMPS + 1] = missing > 0;
}

static void scale_vector(Group group, const Field *field, double *centre, double *scale)
{
    size_t vectors = 0;
    for (size_t i = 0; i < group.count; i++) {
        uint32_t slot = group.values[i]->slot;
        vectors += slot == 0;
        add_to_moments(&centre[slot], &scale[slot], (double)vectors, group.values[i]->number);
        check_cancel_at(i);
    }
    for (uint32_t k = 0; k < field->count; k++)
        scale[k] = inverse_root(scale[k] / (double)vectors * field->count);
}

static void scale_tags(Subset subset, Group group, const Field *field, double *scale)
{
    double each = clamp(inverse_root((double)group.count / subset.ids->count), 0, MOST_TAG_SCALE);
    for (uint32_t k = 0; k < field->count; k++)
        scale[k] = each;
}

Encoding encoding_for(const Attributes *attributes, const Ids *ids)
{
    Subset subset = subset_of(attributes, ids);
    const Group *groups = groups_of(subset);
    Encoding encoding = {.names = attributes->names,
                         .fields = NEW(Field, (size_t)attributes->names.count * KIND_COUNT)};
    for (uint32_t at = 0; at < attributes->names.count * KIND_COUNT; at++) {
        Field field = {
            .name = at / KIND_COUNT, .kind = at % KIND_COUNT, .first = encoding.feature_count};
        if (groups[at].count == 0)
            continue;
        if (field.kind == KIND_NUMBER)
            field.knots = knots_of(groups[at]);
        if (field.kind == KIND_TAGS)
            field.tags = shared_tags(subset, groups[at]);
        field.count = field.kind == KIND_NUMBER ? NUMBER_FEATURES
                      : field.kind == KIND_TAGS ? field.tags.count
                                                : vector_length(subset, groups[at], 0);
        if (field.count > MAX_FEATURES - field.first)
            fail(FAULT_LIMIT,
                 "a side's attributes cannot make more than %d features, but with \"%s\" they make "
                 "%u",
                 MAX_FEATURES, id_label(ids_at(&attributes->names, field.name)),
                 field.first + field.count);
        encoding.fields[encoding.field_count] = field;
        encoding.field_count += field.count > 0;
        encoding.feature_count += field.count;
        check_cancel();
    }
    double *centre = NEW_ZEROED(double, encoding.feature_count),
           *scale = NEW_ZEROED(double, encoding.feature_count);
    for (const Field *field = encoding.fields; field < encoding.fields + encoding.field_count;
         field++) {
        Group group = groups[field->name * KIND_COUNT + field->kind];
        if (field->kind == KIND_NUMBER)
            scale_number(subset, group, field, centre + field->first, scale + field->first);
        else if (field->kind == KIND_TAGS)
            scale_tags(subset, group, field, scale + field->first);
        else
            scale_vector(group, field, centre + field->first, scale + field->first);
    }
    encoding.centre = centre;
    encoding.scale = scale;
    return encoding;
}

static void fill_tags(Subset subset, Group group, const Field *field, Feature *columns, bool *known)
{
    uint32_t *holders = count_holders(subset, group),
             *column_of = ids_locate(&subset.attributes->tags, &field->tags);
    for (size_t i = 0; i < group.count; i++) {
        uint32_t tag = group.values[i]->slot, id = subset.place[group.values[i]->id];
        check_cancel_at(i);
        if (column_of[tag] == NO_ID)
            continue;
        Feature *column = &columns[column_of[tag]];
        if (!column->ids)
            column->ids = NEW(uint32_t, holders[tag]);
        if (column->count == 0 || column->ids[column->count - 1] != id)
            column->ids[column->count++] = id;
        known[id] = true;
    }
    release(holders);
    release(column_of);
}

static void set_value(const Encoding *encoding, Features *features, uint32_t column, uint32_t id,
                      double raw)
{
    if (features->columns[column].values)
        features->columns[column].values[id] = (float)clamp(
            (raw - encoding->centre[column]) * encoding->scale[column], -FARTHEST, FARTHEST);
}

static void fill_numbers(Subset subset, Group group, const Encoding *encoding, const Field *field,
                         Features *features, bool *known)
{
    for (uint32_t k = field->first; k < field->first + field->count; k++)
        if (encoding->scale[k] != 0)
            features->columns[k].values =
                allocate_aligned(round_up(features->id_count, FEATURE_LANES), sizeof(float));
    if (field->kind == KIND_VECTOR)
        vector_length(subset, group, field->count);
    for (size_t i = 0; i < group.count; i++) {
        const AttributeValue *value = group.values[i];
        uint32_t id = subset.place[value->id];
        double raw[NUMBER_FEATURES] = {value->number};
        if (field->kind == KIND_NUMBER)
            expand_number(field->knots, value->number, raw);
        for (uint32_t k = 0; k <= (field->kind == KIND_NUMBER ? RAMPS : 0); k++)
            set_value(encoding, features, field->first + value->slot + k, id, raw[k]);
        known[id] = true;
        check_cancel_at(i);
    }
    for (uint32_t id = 0; field->kind == KIND_NUMBER && id < features->id_count; id++)
        set_value(encoding, features, field->first + RAMPS + 1, id, !known[id]);
}

Features features_of(const Encoding *encoding, const Attributes *attributes, const Ids *ids)
{
    Subset subset = subset_of(attributes, ids);
    const Group *groups = groups_of(subset);
    const uint32_t *name_of = ids_locate(&encoding->names, &attributes->names);
    Features features = {ids->count, NEW_ZEROED(Feature, encoding->feature_count),
                         NEW_ZEROED(bool, (size_t)encoding->field_count * ids->count)};
    for (uint32_t i = 0; i < encoding->field_count; i++) {
        const Field *field = &encoding->fields[i];
        Group group = name_of[field->name] == NO_ID
                          ? (Group){NULL, 0}
                          : groups[name_of[field->name] * KIND_COUNT + field->kind];
        bool *known = features.known + (size_t)i * ids->count;
        for (uint32_t k = field->first; k < field->first + field->count; k++)
            features.columns[k].value = (float)clamp(encoding->scale[k], 0, MOST_TAG_SCALE);
        if (field->kind == KIND_TAGS)
            fill_tags(subset, group, field, features.columns + field->first, known);
        else if (field->count > 0)
            fill_numbers(subset, group, encoding, field, &features, known);
        check_cancel();
    }
    return features;
}

void add_feature_rows(Matrix rows, const Features *features, Matrix coefficients, uint32_t first,
                      uint32_t count)
{
    for (uint32_t at = first; at < first + count; at++) {
        const Feature *column = &features->columns[at];
        const double *coefficient = matrix_row(coefficients, at);
        for (uint32_t i = 0; i < (column->values ? features->id_count : column->count); i++) {
            double *row = matrix_row(rows, column->values ? i : column->ids[i]),
                   value = column->values ? column->values[i] : column->value;
            for (size_t k = 0; k < rows.columns; k++)
                row[k] += value * coefficient[k];
            check_cancel_at(i);
        }
        check_cancel();
    }
}
