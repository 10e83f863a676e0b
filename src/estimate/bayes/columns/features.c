#include "estimate/bayes/columns/features.h"

#include "base/kernels.h"
#include "base/memory.h"
#include "base/sort.h"
#include "data/limits.h"
#include "data/projections.h"
#include "data/reading.h"
#include "data/schema.h"

enum { KNOT_SAMPLE = 20000 };
/* Knots follow the numbers' ranks, for steps; and their tails and their sizes, for lines. */
static const double BY_RANK = 0.6, BY_TAIL = 0.2, BY_SIZE = 0.2;
static const double EDGE_UNITS = 30, WIDEST_EDGE = 0.005, FLATTENED_VARIANCE = 1e-3;

/* Where the values of one key start, for each unit that has it. */
typedef struct {
    uint32_t *entries, count, length;
} Group;

static uint32_t run_length(const Columns *source, uint32_t first, uint32_t end)
{
    uint32_t at = first;
    while (at < end && source->keys[at] == source->keys[first])
        at++;
    return at - first;
}

/* For tags, each is an entry of its own; a unit counts once for each. */
static Group *groups_of(const Features *features)
{
    const Columns *source = features->source;
    size_t keys = (size_t)source->names.count * KIND_COUNT;
    Group *groups = NEW_ZEROED(Group, keys);
    for (int pass = 0; pass < 2; pass++) {
        for (size_t key = 0; pass == 1 && key < keys; key++)
            groups[key] = (Group){NEW(uint32_t, groups[key].count), 0, groups[key].length};
        for (uint32_t unit = 0; unit < features->units; unit++) {
            uint32_t row = source_row(features, unit), length;
            for (uint32_t at = row == NO_ID ? 0 : source->start[row];
                 row != NO_ID && at < source->start[row + 1]; at += length) {
                Group *group = &groups[source->keys[at]];
                length = source->keys[at] % KIND_COUNT == KIND_VECTOR
                             ? run_length(source, at, source->start[row + 1])
                             : 1;
                if (group->length > 0 && group->length != length)
                    fail(FAULT_ARGUMENT, "a vector \"%s\" has %u numbers, but the others have %u",
                         id_label(ids_at(&source->names, source->keys[at] / KIND_COUNT)), length,
                         group->length);
                group->length = length;
                if (pass == 1)
                    group->entries[group->count] = at;
                group->count++;
                check_cancel_at(at);
            }
        }
    }
    return groups;
}

/* Of a vector's entries, those whose number at this place  is there. */
static Group without_missing(const double *values, Group group)
{
    Group present = {NEW(uint32_t, group.count), 0, group.length};
    for (uint32_t i = 0; i < group.count; i++) {
        present.entries[present.count] = group.entries[i];
        present.count += !isnan(values[group.entries[i]]);
        check_cancel_at(i);
    }
    return present;
}

static void set_knots(Coding *coding, const double *values, Group group)
{
    double *knots = NEW(double, MISSING_CODE), low = INFINITY, high = -INFINITY;
    Scope scope = scope_open();
    group = group.length > 1 ? without_missing(values, group) : group;
    if (group.count == 0) {
        values = NEW_ZEROED(double, 1);
        group = (Group){NEW_ZEROED(uint32_t, 1), 1, 1};
    }
    uint32_t size = LESSER(group.count, (uint32_t)KNOT_SAMPLE), distinct = 1, count = 0;
    double *sample = NEW(double, size + 2);
    for (uint32_t i = 0; i < group.count; i++) {
        __builtin_prefetch(values + group.entries[LESSER(i + PREFETCH_AHEAD, group.count - 1)]);
        low = LESSER(low, values[group.entries[i]]);
        high = GREATER(high, values[group.entries[i]]);
        check_cancel_at(i);
    }
    for (uint64_t i = 0; i < size; i++)
        sample[i] = -values[group.entries[i * group.count / size]];
    sample[size++] = -low;
    sample[size++] = -high;
    const uint32_t *order = order_descending(sample, size);
    for (uint32_t i = 1; i < size; i++)
        distinct += sample[order[i]] != sample[order[i - 1]];
    for (uint32_t i = 0, next = 0; i < size; i++) {
        double value = -sample[order[i]], rank = (i + 0.5) / size;
        if (count > 0 && value == knots[count - 1])
            continue;
        double place = BY_RANK * rank +
                       BY_TAIL * (1 + log(rank / (1 - rank)) / log(2.0 * size)) / 2 +
                       (high > low ? BY_SIZE * (value - low) / (high - low) : 0);
        if (distinct > MISSING_CODE && value < high && place * (MISSING_CODE - 2) < next)
            continue;
        knots[count++] = value;
        next = (uint32_t)(place * (MISSING_CODE - 2)) + 1;
    }
    scope_close(scope);
    coding->count = count;
    coding->knots = knots;
    coding->by_size = NEW_ZEROED(float, count);
    coding->by_rank = NEW_ZEROED(float, count);
}

/* Codes go to the most common tags, in that order. Returns how many there are, with the rare one.
 */
static uint32_t set_tags(Field *field, const Features *features, Group group)
{
    const Columns *source = features->source;
    uint32_t *holders = NEW_ZEROED(uint32_t, source->tags.count), count = 0, codes = 1;
    for (uint32_t i = 0; i < group.count; i++) {
        __builtin_prefetch(source->values +
                           group.entries[LESSER(i + PREFETCH_AHEAD, group.count - 1)]);
        holders[(uint32_t)source->values[group.entries[i]]]++;
        check_cancel_at(i);
    }
    /* Where there are too many, as in a free text, the rarest go. They count as one tag together.
     */
    uint32_t rare = 0;
    for (uint32_t least = 2, kept = MAX_TAGS; kept >= MAX_TAGS; least += least / 4 + 1) {
        kept = 0;
        for (uint32_t tag = 0; tag < source->tags.count; tag++) {
            rare += holders[tag] < least ? holders[tag] : 0;
            holders[tag] =
                holders[tag] >= least && holders[tag] != features->units ? holders[tag] : 0;
            kept += holders[tag] > 0;
            check_cancel_at(tag);
        }
    }
    Ids kept = ids_filter(&source->tags, holders), together = ids_of_one(RARE_TAG);
    field->tags = rare > 1 && rare != features->units ? ids_union(&kept, &together) : kept;
    field->tags = ids_copy(&field->tags);
    const uint32_t *tag_of = ids_locate(&field->tags, &source->tags);
    count = field->tags.count;
    double *sizes = NEW(double, count), *code_of = NEW_ZEROED(double, count);
    for (uint32_t level = 0; level < count; level++)
        sizes[level] = tag_of[level] == NO_ID ? rare : holders[tag_of[level]];
    const uint32_t *order = order_descending(sizes, count);
    for (; codes <= count && codes < MISSING_CODE; codes++)
        code_of[order[codes - 1]] = codes;
    field->tag_codes = numbers_narrow(code_of, count);
    release(holders);
    return codes;
}

static bool is_constant(const Columns *source, Group group, uint32_t units)
{
    for (uint32_t i = 0; group.count == units && i < units; i++) {
        if (memcmp(source->values + group.entries[i], source->values + group.entries[0],
                   group.length * sizeof(double)) != 0)
            return false;
        check_cancel_at(i);
    }
    return group.count == units;
}

static Encoding encoding_for(const Features *features, const bool *ignored)
{
    const Columns *source = features->source;
    Group *groups = groups_of(features);
    size_t keys = (size_t)source->names.count * KIND_COUNT, columns = 0;
    for (size_t key = 0; key < keys; key++)
        columns += groups[key].length;
    Encoding encoding = {.names = source->names,
                         .fields = NEW(Field, keys),
                         .columns = NEW(Coding, columns),
                         .schema = source->schema};
    for (uint32_t key = 0; key < keys; key++) {
        Group group = groups[key];
        Field field = {.name = key / KIND_COUNT,
                       .kind = key % KIND_COUNT,
                       .columns = group.length,
                       .tags = ids_empty(),
                       .saw_missing = true};
        if (group.count == 0 || field.kind == KIND_NULL || (ignored && ignored[field.name]))
            continue;
        uint32_t codes = field.kind == KIND_TAGS ? set_tags(&field, features, group) : 0;
        if (field.kind == KIND_TAGS ? codes == 1 : is_constant(source, group, features->units))
            continue;
        Coding *coding = encoding.columns + encoding_append(&encoding, field)->first_column;
        if (encoding.feature_count - 2 * encoding.field_count > MAX_FEATURES)
            fail(FAULT_LIMIT,
                 "attributes or contexts cannot make more than %d features, but with \"%s\" they "
                 "make %u",
                 MAX_FEATURES, id_label(ids_at(&source->names, field.name)),
                 encoding.feature_count - 2 * encoding.field_count);
        coding->count = codes;
        for (uint32_t k = 0; field.kind != KIND_TAGS && k < group.length; k++)
            set_knots(coding + k, source->values + k, group);
        release(group.entries);
    }
    return encoding;
}

static void standardise(float *line, const double *raw, const float *shares, uint32_t count)
{
    double all = 1e-300, mean = 0, variance = 0;
    for (uint32_t code = 0; code < count; code++) {
        all += shares[code];
        mean += shares[code] * raw[code];
    }
    for (uint32_t code = 0; code < count; code++)
        variance += shares[code] * pow(raw[code] - mean / all, 2) / all;
    for (uint32_t code = 0; variance > 1e-20 && code < count; code++)
        line[code] = (float)((raw[code] - mean / all) / sqrt(variance));
}

/* From the code `end` inward, over at most `edge` of the units. A heavy tail keeps its sizes. */
static void flatten_end(float *line, const float *shares, int end, int inward, double edge,
                        uint32_t count)
{
    double units = 0, excess = 0, squares = 0;
    int last = end;
    for (; (uint32_t)(last + inward) < count; last += inward) {
        double step = fabsf(line[last + inward] - line[last]);
        units += shares[last];
        squares += step * (2 * excess + step * units);
        excess += step * units;
        if (units > edge || squares > FLATTENED_VARIANCE)
            break;
    }
    for (int code = end; code != last; code += inward)
        line[code] = line[last];
}

/*
 * The line by rank is close to the normal score. Both are flat over the last few units, since too
 * few are there to tell whether a slope goes on, and all later values past them would follow it.
 */
static void set_lines(const Coding *coding, const float *shares, uint32_t units)
{
    double sizes[CODES], ranks[CODES], below = 0, present = 1e-300;
    double span = coding->knots[coding->count - 1] - coding->knots[0];
    for (uint32_t code = 0; code < coding->count; code++)
        present += shares[code];
    double edge = fmin(EDGE_UNITS / units, WIDEST_EDGE);
    for (uint32_t code = 0; code < coding->count; below += shares[code++]) {
        double rank = clamp((below + shares[code] / 2) / present, edge, 1 - edge);
        sizes[code] = span > 0 ? (coding->knots[code] - coding->knots[0]) / span : 0;
        ranks[code] = pow(rank, 0.14) - pow(1 - rank, 0.14);
    }
    standardise((float *)coding->by_size, sizes, shares, coding->count);
    flatten_end((float *)coding->by_size, shares, 0, 1, edge * present, coding->count);
    flatten_end((float *)coding->by_size, shares, (int)coding->count - 1, -1, edge * present,
                coding->count);
    standardise((float *)coding->by_rank, ranks, shares, coding->count);
}

static void code_units(Features *features)
{
    const Encoding *encoding = &features->encoding;
    Reading reading = reading_new(encoding, features->source);
    reading.spots = NULL; /* the lines are yet to be set */
    uint32_t(*counts)[CODES] = allocate_zeroed(encoding->column_count, sizeof *counts);
    uint32_t *next = NEW_ZEROED(uint32_t, encoding->feature_count + 2), (*found)[2] = NULL;
    size_t count = 0, capacity = 0;
    for (uint32_t unit = 0; unit < features->units; unit++) {
        read_columns(&reading, source_row(features, unit), false);
        for (size_t column = 0; column < encoding->column_count; column++) {
            features->codes[column * features->padded + unit] = reading.codes[column];
            counts[column][reading.codes[column]]++;
        }
        if (count + reading.level_count > capacity)
            found = reallocate(found, capacity = 2 * capacity + reading.level_count, sizeof *found);
        for (uint32_t i = 0; i < reading.level_count; i++, count++) {
            next[reading.levels[i] + 2]++;
            memcpy(found[count], (uint32_t[]){reading.levels[i], unit}, sizeof *found);
        }
    }
    for (uint32_t feature = 0; feature < encoding->feature_count; feature++)
        next[feature + 2] += next[feature + 1];
    features->level_units = NEW(uint32_t, count);
    for (size_t i = 0; i < count; i++) {
        features->level_units[next[found[i][0] + 1]++] = found[i][1];
        check_cancel_at(i);
    }
    features->level_start = next;
    for (size_t column = 0; column < encoding->column_count; column++)
        for (size_t code = 0; code < CODES; code++)
            features->shares[column][code] = (float)counts[column][code] / (float)features->units;
    release(found);
    release(counts);
}

Features features_of(const Columns *source, const uint32_t *row_of, uint32_t units,
                     const bool *ignored)
{
    Features features = {.source = source,
                         .row_of = row_of,
                         .units = units,
                         .padded = (uint32_t)round_up(units, EQUATION_TILE)};
    Encoding *encoding = &features.encoding;
    *encoding = encoding_for(&features, ignored);
    if (count_of_numbers(encoding) > 1)
        projections_begin(encoding);
    size_t columns =
        encoding->column_count + (encoding->projections ? MOST_CHAINS * PROJECTIONS_A_CHAIN : 0);
    features.codes = NEW_ZEROED(uint8_t, columns * features.padded);
    features.shares = allocate(columns, sizeof *features.shares);
    code_units(&features);
    for (Field *field = encoding->fields; field < encoding->fields + encoding->field_count; field++)
        field->saw_missing = features.shares[field->first_column][MISSING_CODE] > 0;
    for (uint32_t column = 0; column < encoding->column_count; column++) {
        if (encoding->columns[column].knots)
            set_lines(&encoding->columns[column], features.shares[column], units);
        check_cancel();
    }
    return features;
}

static void pick_levels(const Features *features, const uint32_t *runs, Features *picked)
{
    uint32_t all = features->encoding.feature_count, next = 0;
    uint32_t *place = NEW_ZEROED(uint32_t, features->padded / RUN_UNITS);
    for (uint32_t run = 0; run < picked->units / RUN_UNITS; run++)
        place[runs[run]] = run + 1;
    picked->level_start = NEW_ZEROED(uint32_t, all + 1);
    uint32_t *listed = picked->level_units = NEW(uint32_t, (size_t)features->level_start[all] + 1);
    const uint32_t *level_units = features->level_units;
    for (uint32_t feature = 0; feature < all; picked->level_start[++feature] = next)
        for (size_t at = features->level_start[feature], end = features->level_start[feature + 1];
             at < end; at++) {
            uint32_t found = place[level_units[at] / RUN_UNITS];
            listed[next] = (found - 1) * RUN_UNITS + level_units[at] % RUN_UNITS;
            next += found > 0;
            check_cancel_at(at);
        }
    release(place);
}

Features features_picked(const Features *features, const uint32_t *runs, uint32_t count)
{
    const Encoding *encoding = &features->encoding;
    Features picked = {.encoding = *encoding,
                       .units = count * RUN_UNITS,
                       .padded = (uint32_t)round_up((size_t)count * RUN_UNITS, EQUATION_TILE),
                       .shares = features->shares,
                       .pursuit = features->pursuit};
    picked.codes = NEW_ZEROED(uint8_t, (size_t)columns_and_projections(encoding) * picked.padded);
    for (uint32_t column = 0; column < columns_and_projections(encoding); column++) {
        const uint8_t *codes = column_codes(features, column);
        uint8_t *picked_codes = picked.codes + (size_t)column * picked.padded;
        for (size_t run = 0; run < count; run++)
            memcpy(picked_codes + run * RUN_UNITS, codes + (size_t)runs[run] * RUN_UNITS,
                   RUN_UNITS);
        check_cancel();
    }
    pick_levels(features, runs, &picked);
    return picked;
}

static void condition_table(const Features *features, Condition condition, float table[CODES])
{
    const Coding *coding = &features->encoding.columns[condition_column(condition)];
    Shape shape = condition_shape(condition);
    if (shape == SHAPE_SIZE || shape == SHAPE_RANK)
        memcpy(table, shape == SHAPE_SIZE ? coding->by_size : coding->by_rank,
               coding->count * sizeof(float));
    else
        for (uint32_t code = 0; code < coding->count; code++)
            table[code] = condition_value(coding, condition, code);
    table[MISSING_CODE] = condition_value(coding, condition, MISSING_CODE);
}

static CodeMap map_of(const Features *features, Condition condition, float table[CODES])
{
    Shape shape = condition_shape(condition);
    const uint8_t *codes = column_codes(features, condition_column(condition));
    uint8_t cut = (uint8_t)condition_cut(condition), next = cut + 1;
    switch (shape) {
    case SHAPE_BELOW:
        return (CodeMap){codes, NULL, 0, next};
    case SHAPE_ABOVE:
        return (CodeMap){codes, NULL, next, MISSING_CODE - next};
    case SHAPE_IS:
        return (CodeMap){codes, NULL, cut, 1};
    case SHAPE_IS_NOT:
        return (CodeMap){codes, NULL, next, CODES - 1};
    default:
        condition_table(features, condition, table);
        return (CodeMap){codes, table, 0, 0};
    }
}

void map_rule(const Features *features, const Condition conditions[RULE_DEPTH], MappedRule *rule)
{
    rule->count = 0;
    for (int slot = 0; slot < RULE_DEPTH; slot++)
        if (condition_shape(conditions[slot]) != SHAPE_ALWAYS)
            rule->maps[rule->count++] = map_of(features, conditions[slot], rule->tables[slot]);
}

void rule_values(const Features *features, const Condition conditions[RULE_DEPTH], uint32_t count,
                 float reach, float *values)
{
    MappedRule rule;
    map_rule(features, conditions, &rule);
    kernels()->multiply_maps(rule.maps, rule.count, 0, count, reach, values);
}

float product_mean(const Features *features, const Condition *conditions, int count)
{
    float table[CODES] = {0}, product[CODES], mean = 0;
    for (size_t code = 0; code < CODES; code++)
        product[code] = 1;
    for (const Condition *condition = conditions; condition < conditions + count; condition++) {
        if (*condition == SHAPE_ALWAYS)
            continue;
        condition_table(features, *condition, table);
        for (size_t code = 0; code < CODES; code++)
            product[code] *= table[code];
    }
    for (size_t code = 0; code < CODES; code++)
        mean += features->shares[condition_column(conditions[0])][code] * product[code];
    return mean;
}

void rule_means(const Features *features, const Condition conditions[RULE_DEPTH],
                float means[RULE_DEPTH])
{
    for (int slot = 0; slot < RULE_DEPTH; slot++) {
        Condition alike[RULE_DEPTH];
        int count = 0;
        bool first = conditions[slot] != SHAPE_ALWAYS;
        for (int other = 0; other < RULE_DEPTH; other++)
            if (conditions[other] != SHAPE_ALWAYS &&
                condition_column(conditions[other]) == condition_column(conditions[slot])) {
                first &= other >= slot;
                alike[count++] = conditions[other];
            }
        means[slot] = first ? (float)clamp(product_mean(features, alike, count), -1e6, 1e6) : 1;
    }
}
