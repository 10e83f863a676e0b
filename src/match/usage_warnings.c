#include "match/usage_warnings.h"

static const double MAINLAND_SHARE = 0.9;

/* How many of some ids are among others, and the first that is not. */
typedef struct {
    uint32_t found, first_missing;
} Overlap;

static Overlap overlap_of(const Ids *some, const Ids *others)
{
    uint32_t *index = ids_locate(some, others);
    Overlap overlap = {0, NO_ID};
    for (uint32_t i = some->count; i-- > 0;) {
        overlap.found += index[i] != NO_ID;
        overlap.first_missing = index[i] == NO_ID ? i : overlap.first_missing;
    }
    release(index);
    return overlap;
}

/*
 * The side of `named` that best shows that its two sides belong the other way round, or -1. Both
 * sides often count from 1, so a newcomer's number may well be an id of the other side; integers
 * must fit the other way round as a whole.
 */
static int swapped_side(const Ids named[SIDES], const Ids known[SIDES], uint32_t *example)
{
    uint32_t straight = 0, crossed = 0, count = 0;
    int shown = -1;
    bool covers = true, textual = false;
    for (int side = 0; side < SIDES; side++) {
        Overlap own = overlap_of(&named[side], &known[side]);
        if (shown < 0 && own.first_missing != NO_ID) {
            shown = side;
            *example = own.first_missing;
            textual = !id_is_integer(ids_at(&named[side], own.first_missing));
        }
        straight += own.found;
        count += named[side].count;
    }
    for (int side = 0; side < SIDES && shown >= 0; side++) {
        uint32_t found = overlap_of(&named[side], &known[!side]).found;
        crossed += found;
        covers = covers && 2 * found > known[!side].count;
    }
    bool both = named[WORKERS].count > 0 && named[JOBS].count > 0;
    if (straight == 0 && (textual || both))
        return 2 * crossed > count ? shown : -1;
    return covers && crossed == count ? shown : -1;
}

bool warn_if_transposed(const Ids first[SIDES], const Ids second[SIDES], const char *name)
{
    uint32_t example = 0;
    int side = swapped_side(second, first, &example);
    if (side >= 0)
        warn("Build every pairs and model as (worker, job), whichever side it speaks for.",
             "%s seems to be laid out as (job, worker): its %s \"%s\" is not a known %s", name,
             SIDE_NAMES[side], id_label(ids_at(&second[side], example)), SIDE_NAMES[side]);
    return side >= 0;
}

bool warn_of_idle_attributes(const Attributes *attributes, const Ids *rewarded, int side)
{
    bool idle = attributes->ids.count > 0 && rewarded->count > 0 &&
                overlap_of(rewarded, &attributes->ids).found == 0;
    if (idle)
        warn("Attributes are learned from the ids that have rewards too. Key them by the same ids.",
             "%s_attributes describes none of the history's %s, such as \"%s\"", SIDE_NAMES[side],
             SIDE_PLURALS[side], id_label(ids_at(rewarded, 0)));
    return idle;
}

bool warn_if_swapped(const Ids named[SIDES], const Ids known[SIDES])
{
    uint32_t example = 0;
    int side = swapped_side(named, known, &example);
    if (side >= 0)
        warn("Swap the two arguments. As they are, unknown ids count as newcomers.",
             "workers and jobs seem to be swapped: \"%s\" is not a known %s",
             id_label(ids_at(&named[side], example)), SIDE_NAMES[side]);
    return side >= 0;
}

bool warn_of_strangers(const Ids named[SIDES], const Ids known[SIDES], const char *name)
{
    for (int side = 0; side < SIDES; side++)
        if (named[side].count == 0 || known[side].count == 0 ||
            overlap_of(&named[side], &known[side]).found > 0)
            return false;
    warn("Use the ids that the scores were built from. A model takes any other for an average "
         "newcomer.",
         "the scores know nobody in %s, such as worker \"%s\" and job \"%s\"", name,
         id_label(ids_at(&named[WORKERS], 0)), id_label(ids_at(&named[JOBS], 0)));
    return true;
}

bool warn_of_unlike_scores(const Scores scores[SIDES])
{
    const Ids *first = scores_ids(scores[WORKERS]), *second = scores_ids(scores[JOBS]);
    if (warn_if_transposed(first, second, "job_scores"))
        return true;
    for (int side = 0; side < SIDES; side++)
        if (first[side].count > 0 && second[side].count > 0 &&
            overlap_of(&first[side], &second[side]).found == 0) {
            warn("Build both as (worker, job), with the same ids.",
                 "worker_scores and job_scores share no %s: one has \"%s\", the other \"%s\"",
                 SIDE_NAMES[side], id_label(ids_at(&first[side], 0)),
                 id_label(ids_at(&second[side], 0)));
            return true;
        }
    return false;
}

static uint32_t island_at(const Lookup *lookup, int side, uint32_t i)
{
    const Model *model = lookup->scores.model;
    uint32_t index = lookup->index[side][i];
    return index == NO_ID
               ? 0
               : (uint32_t)fmin(numbers_at(&model->island[side], index), model->ids[WORKERS].count);
}

/* The first id of a side that is on some island, but not on this one; or NO_ID. */
static uint32_t first_elsewhere(const Market *market, const Lookup *lookup, int side,
                                uint32_t island)
{
    for (uint32_t i = 0; i < market->ids[side].count; i++)
        if (island_at(lookup, side, i) != 0 && island_at(lookup, side, i) != island)
            return i;
    return NO_ID;
}

bool warn_of_islands(const Market *market, Scores scores)
{
    if (!scores.model || scores.model->components < 2 || market->allowed)
        return false;
    Lookup lookup = lookup_of(scores, market->ids);
    uint32_t *sizes = NEW_ZEROED(uint32_t, scores.model->ids[WORKERS].count + 1), largest = 0,
             all = 0;
    for (int side = 0; side < SIDES; side++)
        for (uint32_t i = 0; i < market->ids[side].count; i++) {
            uint32_t island = island_at(&lookup, side, i), size = island > 0 ? ++sizes[island] : 0;
            largest = GREATER(largest, size);
            all += island > 0;
            check_cancel_at(i);
        }
    for (int side = 0; side < SIDES && largest < MAINLAND_SHARE * all; side++) {
        uint32_t id[SIDES];
        id[side] = first_elsewhere(market, &lookup, side, 0);
        id[!side] = id[side] == NO_ID ? NO_ID
                                      : first_elsewhere(market, &lookup, !side,
                                                        island_at(&lookup, side, id[side]));
        if (id[!side] == NO_ID)
            continue;
        warn(
            "Estimates between such groups are guesses. Match each group by itself, or name the "
            "possible pairs in allowed.",
            "the market holds groups that never met, such as those of worker \"%s\" and job \"%s\"",
            id_label(ids_at(&market->ids[WORKERS], id[WORKERS])),
            id_label(ids_at(&market->ids[JOBS], id[JOBS])));
        return true;
    }
    return false;
}
