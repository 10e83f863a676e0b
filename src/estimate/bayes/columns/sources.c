#include "estimate/bayes/columns/sources.h"

#include <stdlib.h>

#include "estimate/bayes/columns/pursuit.h"

enum { CHECKED_ROWS = 2000, LONGEST_NUMBER = 24 };
/* Of the observations: from here on, an id's own numbers are worth more than any one row's. */
static const double STANDING = 0.5;

static void add_digests(const Columns *columns, uint32_t row, uint64_t sign, uint64_t *digests)
{
    for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
        uint64_t bits;
        memcpy(&bits, &columns->values[at], sizeof bits);
        if (columns->keys[at] % KIND_COUNT != KIND_NULL)
            digests[columns->keys[at] / KIND_COUNT] +=
                sign * mix_bits(mix_bits(columns->keys[at] + 1) + bits);
    }
}

/* Marks the names whose digests differ, and returns how many are new. */
static uint32_t mark_changes(const Columns *columns, uint32_t row, uint64_t *digests, bool *changes)
{
    uint32_t marked = 0;
    for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
        uint32_t name = columns->keys[at] / KIND_COUNT;
        marked += digests[name] != 0 && !changes[name];
        changes[name] |= digests[name] != 0;
        digests[name] = 0;
    }
    return marked;
}

/* By name: whether it is taken, or changes within some id. NULL if that holds of all. */
static bool *names_that_change(const Columns *columns, const Rewards *rewards, int side,
                               const bool *taken)
{
    bool *changes = CLONE(bool, taken, columns->names.count);
    uint64_t *digests = NEW_ZEROED(uint64_t, columns->names.count);
    uint32_t *previous = NEW_ZEROED(uint32_t, rewards->ids[side]), left = 0;
    for (uint32_t name = 0; name < columns->names.count; name++)
        left += !taken[name];
    for (uint32_t row = 0; left > 0 && row < columns->rows; row++) {
        uint32_t before = previous[rewards->id[side][row]];
        previous[rewards->id[side][row]] = row + 1;
        if (before-- == 0)
            continue;
        add_digests(columns, row, 1, digests);
        add_digests(columns, before, UINT64_MAX, digests);
        left -= mark_changes(columns, row, digests, changes);
        left -= mark_changes(columns, before, digests, changes);
        check_cancel_at((size_t)row * 16 + 15);
    }
    release(previous);
    return left > 0 ? changes : NULL;
}

/* Marks the names whose number is always the row's own id. New ids would all lie past its edge. */
static void take_ids(const Pairs *history, const Rewards *rewards, int side, bool *taken)
{
    const Columns *columns = &history->log->contexts;
    uint32_t *equal = NEW_ZEROED(uint32_t, columns->names.count),
             step = columns->rows / CHECKED_ROWS + 1, checked = 0;
    for (uint32_t row = 0; row < columns->rows; row += step, checked++) {
        Id id = ids_at(&history->ids[side], rewards->id[side][row]);
        char digits[LONGEST_NUMBER] = {0};
        memcpy(digits, id.text, LESSER(id.length, LONGEST_NUMBER - 1U));
        double number = id_is_integer(id) ? strtod(digits, NULL) : NAN;
        for (uint32_t at = columns->start[row]; at < columns->start[row + 1]; at++) {
            equal[columns->keys[at] / KIND_COUNT] +=
                columns->keys[at] % KIND_COUNT == KIND_NUMBER && columns->values[at] == number;
            check_cancel_at(at);
        }
    }
    for (uint32_t name = 0; name < columns->names.count; name++)
        taken[name] |= equal[name] == checked;
}

static Features features_of_ids(const Pairs *history, int side, const Attributes *attributes,
                                const bool *ignored)
{
    Features features =
        features_of(&attributes->columns, ids_locate(&history->ids[side], &attributes->ids),
                    history->ids[side].count, ignored);
    features.pursuit = pursuit_new(&features.encoding);
    return features;
}

/* Marks the names that it takes. */
static ColumnLearner *attributes_from_contexts(const Pairs *history, const Rewards *rewards,
                                               int side, bool *taken, bool with_rules)
{
    const bool *ignored = names_that_change(&history->log->contexts, rewards, side, taken);
    if (!ignored)
        return NULL;
    for (uint32_t name = 0; name < history->log->contexts.names.count; name++)
        taken[name] |= !ignored[name];
    Attributes attributes = attributes_in(history->log, side);
    Features features = features_of_ids(history, side, CLONE(Attributes, &attributes, 1), ignored);
    return features.encoding.field_count > 0 ? learner_of_columns(features, with_rules) : NULL;
}

Learners learners_of(const Pairs *history, const Rewards *rewards, const FitOptions *options)
{
    Learners learners = {0};
    for (int side = 0; side < SIDES; side++)
        if (options->attributes[side])
            learners.attributes[side] =
                learner_of_columns(features_of_ids(history, side, options->attributes[side], NULL),
                                   !options->without_rules);
    if (!contexts_in(history))
        return learners;
    bool standing[SIDES], *taken = NEW_ZEROED(bool, history->log->contexts.names.count);
    for (int side = 0; side < SIDES; side++)
        take_ids(history, rewards, side, taken);
    for (int step = 0; step < SIDES; step++) {
        int side = step ^ (rewards->ids[JOBS] < rewards->ids[WORKERS]);
        standing[side] = rewards->ids[side] <= (1 - STANDING) * rewards->count;
        if (!standing[side] || options->attributes[side])
            continue;
        learners.attributes[side] =
            attributes_from_contexts(history, rewards, side, taken, !options->without_rules);
        learners.from_contexts[side] = learners.attributes[side];
    }
    Features features = features_of(&history->log->contexts, NULL, rewards->count, taken);
    if (features.encoding.field_count == 0)
        return learners;
    features.pursuit = pursuit_new(&features.encoding);
    learners.contexts[JOBS] = learner_of_columns(features, !options->without_rules);
    if (standing[JOBS] && rewards->ids[JOBS] > 1)
        learners.contexts[WORKERS] = learner_of_columns(features, !options->without_rules);
    return learners;
}
