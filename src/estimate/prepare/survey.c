#include "estimate/prepare/survey.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "data/limits.h"
#include "data/meaning.h"
#include "estimate/timeline.h"

enum {
    SAMPLED_VALUES = 400000,
    FEW_CATEGORIES = 20, /* lose nothing by not being read as quantities */
    MOST_LABELS = 20000  /* that whole numbers may add in all */
};
static const double NEARLY_ALL = 0.9, DAYS_FOR_WEEKDAYS = 21;

/* Of one name, in rows. */
typedef struct {
    double present, empty, numbers, fractions, huge, texts[TEXT_KINDS], at_rows_time;
    uint32_t shortest, longest; /* of its arrays of numbers */
    bool digests, categories;   /* of long texts: the first alone, or with the second */
    double sampled, distinct, unshared;
} Survey;

static void survey_value(Survey *survey, const Columns *given, const Meaning *meanings,
                         uint32_t first, uint32_t end, double time)
{
    survey->present++;
    survey->empty += end - first == 1 && given->keys[first] % KIND_COUNT == KIND_NULL;
    for (uint32_t at = first; at < end; at++) {
        EntryKind kind = given->keys[at] % KIND_COUNT;
        double value = given->values[at];
        survey->numbers += kind == KIND_NUMBER;
        survey->fractions += value != floor(value);
        survey->huge += fabs(value) == MAX_REWARD;
        survey->at_rows_time += kind == KIND_NUMBER && value == time;
        if (kind == KIND_VECTOR) {
            survey->shortest =
                survey->longest == 0 ? end - first : LESSER(survey->shortest, end - first);
            survey->longest = GREATER(survey->longest, end - first);
        }
        if (kind != KIND_TAGS)
            continue;
        Id text = ids_at(&given->tags, (uint32_t)value);
        Meaning meaning = meanings[(uint32_t)value];
        survey->texts[end - first == 1 ? meaning.kind : TEXT_WORDS]++;
        survey->at_rows_time += meaning.kind >= TEXT_DATE && fabs(meaning.value - time) < 1e-9;
        survey->digests |= is_digest(text);
        survey->categories |= has_category(text);
    }
}

/* In a sample of the rows. */
static void count_distinct(const Columns *given, Survey *surveys)
{
    uint32_t step = columns_entries(given) / SAMPLED_VALUES + 1;
    size_t count = 0;
    for (size_t row = 0; row < given->rows; row += step)
        count += given->start[row + 1] - given->start[row];
    Keyed *items = NEW(Keyed, count), *item = items;
    for (size_t row = 0; row < given->rows; row += step)
        for (uint32_t at = given->start[row]; at < given->start[row + 1]; at++)
            if (given->keys[at] % KIND_COUNT <= KIND_TAGS)
                *item++ = (Keyed){mix_bits(descending_key(given->values[at])) + given->keys[at],
                                  {given->keys[at] / KIND_COUNT}};
    count = item - items;
    sort_keyed(items, NEW(Keyed, count), count, NULL);
    for (size_t at = 0; at < count; at++) {
        Survey *survey = &surveys[items[at].index];
        bool first = at == 0 || items[at].key != items[at - 1].key;
        survey->sampled++;
        survey->distinct += first;
        survey->unshared += first && (at + 1 == count || items[at].key != items[at + 1].key);
    }
}

static Survey *surveys_of(const Columns *given, const Numbers *times)
{
    Survey *surveys = NEW_ZEROED(Survey, given->names.count);
    Scope scope = scope_open();
    Meaning *meanings = NEW(Meaning, given->tags.count);
    for (uint32_t tag = 0; tag < given->tags.count; tag++) {
        meanings[tag] = meaning_of(ids_at(&given->tags, tag));
        check_cancel_at((size_t)tag * 16 + 15);
    }
    for (uint32_t row = 0; row < given->rows; row++) {
        for (uint32_t first = given->start[row], end = first; first < given->start[row + 1];
             first = end) {
            while (end < given->start[row + 1] &&
                   given->keys[end] / KIND_COUNT == given->keys[first] / KIND_COUNT)
                end++;
            survey_value(&surveys[given->keys[first] / KIND_COUNT], given, meanings, first, end,
                         times ? numbers_at(times, row) : NAN);
        }
        if (row % 64 == 63 || given->start[row + 1] - given->start[row] > 1000)
            check_cancel();
    }
    count_distinct(given, surveys);
    scope_close(scope);
    return surveys;
}

/* Returns the kind that most of its texts are, if nearly all are quantities or dates. */
static TextKind kind_of_texts(const Survey *survey)
{
    TextKind most = TEXT_NUMBER;
    double readable = 0;
    for (TextKind kind = TEXT_NUMBER; kind < TEXT_KINDS; kind++) {
        most = survey->texts[kind] > survey->texts[most] ? kind : most;
        readable += survey->texts[kind];
    }
    if (readable == 0 || readable < NEARLY_ALL * (readable + survey->texts[TEXT_WORDS]) ||
        (most < TEXT_TIME_OF_DAY && survey->distinct <= FEW_CATEGORIES))
        return TEXT_WORDS;
    return most;
}

static unsigned meaning_of_column(const Survey *survey, uint32_t rows, bool may_be_time)
{
    TextKind kind = kind_of_texts(survey);
    if ((may_be_time || kind >= TEXT_DATE) && survey->at_rows_time == rows)
        return MEANS_ROWS_TIME;
    unsigned means = kind >= TEXT_DATE                          ? MEANS_TIME
                     : survey->numbers > 0 || is_quantity(kind) ? MEANS_QUANTITY
                                                                : MEANS_LABEL;
    if (survey->longest > 0 && (survey->fractions > 0 || survey->shortest == survey->longest))
        means = (means & ~MEANS_LABEL) | MEANS_VECTOR;
    return means | (survey->present < rows ? ABSENT_IS_MISSING : 0) |
           (survey->digests && !survey->categories ? BY_DIGEST : 0);
}

/* A quantity whose values repeat may be a label too. Those with the fewest values go first. */
static void add_labels(const Survey *surveys, uint32_t count, uint8_t *meanings)
{
    double *fewness = NEW(double, count), labels = 0;
    for (uint32_t name = 0; name < count; name++)
        fewness[name] = -fmin(surveys[name].distinct +
                                  surveys[name].unshared *
                                      (surveys[name].present / (surveys[name].sampled + 1) - 1),
                              MAX_TAGS);
    for (const uint32_t *name = order_descending(fewness, count), *end = name + count; name < end;
         name++) {
        const Survey *survey = &surveys[*name];
        if (meanings[*name] & MEANS_QUANTITY && survey->fractions == 0 && survey->distinct > 2 &&
            2 * survey->unshared <= survey->sampled && (labels -= fewness[*name]) <= MOST_LABELS)
            meanings[*name] |= MEANS_LABEL;
    }
}

static bool warn_if_ambiguous(const Survey *survey, Id name)
{
    static const char *const WHAT[][2] = {
        [TEXT_NUMBER] = {"numbers", "numeric"},
        [TEXT_MONEY] = {"amounts of money", "money::numeric"},
        [TEXT_INTERVAL] = {"intervals", "interval, and pass the row or its epoch"}};
    TextKind kind = kind_of_texts(survey);
    if (survey->huge > survey->numbers / 2 && survey->numbers > 0) {
        warn("Such numbers all count as that one. Scale them down.",
             "most numbers of the column \"%s\" are past %g", id_label(name), MAX_REWARD);
        return true;
    }
    if (kind < TEXT_NUMBER || kind > TEXT_INTERVAL || survey->numbers > 0)
        return false;
    warn("It is read as those, and as a label where values repeat.",
         "the column \"%s\" is text, but nearly all %s: cast it to %s", id_label(name),
         WHAT[kind][0], WHAT[kind][1]);
    return true;
}

/* So that a large table of plain numbers and tidy categories is not copied. */
static bool reads_as_given(const Columns *given, const Survey *surveys, const uint8_t *meanings)
{
    for (uint32_t name = 0; name < given->names.count; name++) {
        double texts = 0;
        for (TextKind kind = 0; kind < TEXT_KINDS; kind++)
            texts += surveys[name].texts[kind];
        if (surveys[name].longest > 0 || surveys[name].texts[TEXT_BLANK] > 0 ||
            !(meanings[name] == MEANS_LABEL || (meanings[name] == MEANS_QUANTITY && texts == 0)))
            return false;
    }
    bool tidy = given->tags.count <= MAX_TAGS;
    Scope scope = scope_open();
    for (uint32_t tag = 0; tidy && tag < given->tags.count; tag++)
        tidy = id_equals(ids_at(&given->tags, tag), category_of(ids_at(&given->tags, tag)));
    scope_close(scope);
    return tidy;
}

/* The schema comes in with what the times say. */
static Columns interpreted(const Columns *given, Schema schema, const Log *log, const double *times,
                           bool quiet)
{
    const Survey *surveys = surveys_of(given, log && log->clock != CLOCK_NONE ? &log->times : NULL);
    uint32_t count = given->names.count, own_time = ids_find(&given->names, TIME_KEY);
    uint8_t *of_given = NEW(uint8_t, count);
    for (uint32_t name = 0; name < count; name++) {
        of_given[name] = (uint8_t)meaning_of_column(&surveys[name], given->rows, name == own_time);
        quiet = quiet || warn_if_ambiguous(&surveys[name], ids_at(&given->names, name));
    }
    add_labels(surveys, count, of_given);
    bool cycles = schema.dated && (schema.hourly || schema.weekly) && count < MAX_ATTRIBUTES;
    Ids added = ids_of_one(own_time == NO_ID ? TIME_KEY : (Id){"(at)", 4}),
        names = cycles ? ids_union(&given->names, &added) : given->names;
    const uint32_t *origin = ids_locate(&names, &given->names);
    uint8_t *meanings = NEW(uint8_t, names.count), *filled = NEW_ZEROED(uint8_t, names.count);
    for (uint32_t name = 0; name < names.count; name++) {
        meanings[name] = origin[name] == NO_ID ? MEANS_CYCLES : of_given[origin[name]];
        const Survey *survey = origin[name] == NO_ID ? NULL : &surveys[origin[name]];
        if (survey)
            filled[name] =
                (uint8_t)(100 * (survey->present - survey->empty - survey->texts[TEXT_BLANK]) /
                          given->rows);
    }
    schema.meanings = meanings;
    schema.filled = filled;
    Columns same = *given;
    same.schema = CLONE(Schema, &schema, 1);
    return !cycles && reads_as_given(given, surveys, meanings)
               ? same
               : interpret(given, &names, same.schema, times);
}

const Pairs *interpreted_history(const Pairs *history, bool quiet)
{
    if (!history->log || (!contexts_in(history) && history->log->clock <= CLOCK_NUMBER))
        return history;
    Log *log = CLONE(Log, history->log, 1);
    uint32_t rows = log->contexts.rows;
    Schema schema = {.dated = log->clock > CLOCK_NUMBER,
                     .weekly = true,
                     .of_single_jobs = contexts_in(history) &&
                                       2 * (size_t)history->ids[JOBS].count > rows &&
                                       !has_only_any_job(history->ids)};
    double *times = schema.dated ? NEW(double, rows) : NULL;
    if (schema.dated) {
        Scope scope = scope_open();
        const Timeline *timeline = timeline_of(history);
        schema.weekly = timeline_span(timeline) >= DAYS_FOR_WEEKDAYS;
        schema.as_of = timeline->latest;
        schema.day_start = timeline->day_start;
        for (uint32_t row = 0; row < rows; row++) {
            times[row] = numbers_at(&log->times, row);
            schema.hourly |= times[row] > floor(times[row]);
        }
        scope_close(scope);
    }
    log->contexts = interpreted(&history->log->contexts, schema, log, times, quiet);
    release(times);
    Pairs *result = CLONE(Pairs, history, 1);
    result->log = log;
    return result;
}

const Attributes *interpreted_attributes(const Attributes *attributes, bool quiet)
{
    return attributes ? CLONE(Attributes,
                              (&(Attributes){attributes->ids, interpreted(&attributes->columns,
                                                                          (Schema){.weekly = true},
                                                                          NULL, NULL, quiet)}),
                              1)
                      : NULL;
}
