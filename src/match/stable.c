/*
 * Deferred acceptance, without whole preference lists. A proposer lists only its next few choices,
 * and leaves out every receiver who would refuse it already: a receiver's standard never falls.
 * The order of the proposals does not change the result.
 */
#include "match/stable.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/search/finder.h"

enum { FIRST_CHOICES = 8, MOST_CHOICES = 1024, ALL_CHOICES = 4000000, SAMPLED_RECEIVERS = 32 };

/* Someone, and how good they are to the one who judges. */
typedef struct {
    double score;
    uint32_t index, place; /* the lower place wins a tie */
} Rated;

static inline bool preferred(Rated first, Rated second)
{
    return first.score > second.score ||
           (first.score == second.score && first.place < second.place);
}

typedef struct {
    Rated *choices; /* receivers in the proposer's order, each with the receiver's score of it */
    uint32_t next, count, room, seats_left;
    Rated last_listed;
    bool exhausted, waiting;
} Proposer;

typedef struct {
    Rated *held; /* a binary heap, the worst on top */
    uint32_t count, room;
} Receiver;

typedef struct {
    Finder *finder; /* on the proposers' scores, and then the receivers' */
    Proposer *proposers;
    Receiver *receivers;
    const uint32_t *capacity;
    const uint32_t *places[2], *receiver_order; /* the last is NULL for id order */
    double *appeal; /* by receiver: its score of the proposer who is listing choices */
    uint32_t listing;
    Rated *standard; /* whom a proposer must beat, by receiver */
    Shortlist shortlist;
    uint32_t most_choices, *waiting, waiting_count;
} Courtship;

static double consider(void *context, uint32_t receiver, const double scores[2])
{
    Courtship *courtship = context;
    uint32_t index = courtship->listing, place = courtship->places[1][receiver];
    if (preferred((Rated){scores[1], index, courtship->places[0][index]},
                  courtship->standard[receiver]) &&
        preferred(courtship->proposers[index].last_listed, (Rated){scores[0], receiver, place})) {
        courtship->appeal[receiver] = scores[1];
        shortlist_offer(&courtship->shortlist, descending_key(scores[0]), place);
    }
    return shortlist_least_score(&courtship->shortlist);
}

static void list_next_choices(Courtship *courtship, uint32_t index)
{
    Proposer *proposer = &courtship->proposers[index];
    uint32_t wanted = GREATER(4 * proposer->room,
                              LESSER(proposer->seats_left, (uint32_t)MOST_CHOICES) + FIRST_CHOICES);
    wanted = LESSER(wanted, courtship->most_choices);
    Shortlist *shortlist = &courtship->shortlist;
    shortlist_restart(shortlist, wanted);
    courtship->listing = index;
    finder_search(courtship->finder, index, -INFINITY, consider, courtship);
    shortlist_sort(shortlist);

    proposer->next = 0;
    proposer->count = (uint32_t)shortlist->count;
    proposer->exhausted = proposer->count < wanted;
    if (proposer->count > proposer->room) {
        proposer->choices = RESIZE(Rated, proposer->choices, proposer->count);
        proposer->room = proposer->count;
    }
    for (uint32_t i = 0; i < proposer->count; i++) {
        uint32_t place = (uint32_t)shortlist->items[i].index,
                 receiver = courtship->receiver_order ? courtship->receiver_order[place] : place;
        proposer->choices[i] = (Rated){courtship->appeal[receiver], receiver, place};
        proposer->last_listed = (Rated){score_of_key(shortlist->items[i].key), receiver, place};
    }
}

static void hold(Receiver *receiver, Rated suitor)
{
    if (receiver->count == receiver->room) {
        receiver->room = 2 * receiver->room + 1;
        receiver->held = RESIZE(Rated, receiver->held, receiver->room);
    }
    uint32_t at = receiver->count++;
    for (; at > 0 && preferred(receiver->held[(at - 1) / 2], suitor); at = (at - 1) / 2)
        receiver->held[at] = receiver->held[(at - 1) / 2];
    receiver->held[at] = suitor;
}

static void replace_worst(Receiver *receiver, Rated suitor)
{
    uint32_t at = 0;
    for (uint32_t child = 1; child < receiver->count; at = child, child = 2 * child + 1) {
        child += child + 1 < receiver->count &&
                 preferred(receiver->held[child], receiver->held[child + 1]);
        if (!preferred(suitor, receiver->held[child]))
            break;
        receiver->held[at] = receiver->held[child];
    }
    receiver->held[at] = suitor;
}

static void accept(Courtship *courtship, uint32_t index, Rated suitor)
{
    Receiver *receiver = &courtship->receivers[index];
    courtship->proposers[suitor.index].seats_left--;
    if (receiver->count < courtship->capacity[index]) {
        hold(receiver, suitor);
    } else {
        Proposer *rejected = &courtship->proposers[receiver->held[0].index];
        rejected->seats_left++;
        if (!rejected->waiting)
            courtship->waiting[courtship->waiting_count++] = receiver->held[0].index;
        rejected->waiting = true;
        replace_worst(receiver, suitor);
    }
    if (receiver->count == courtship->capacity[index]) {
        courtship->standard[index] = receiver->held[0];
        finder_raise_standard(courtship->finder, index, receiver->held[0].score);
    }
}

static void propose_until_seated(Courtship *courtship, uint32_t index)
{
    Proposer *proposer = &courtship->proposers[index];
    while (proposer->seats_left > 0 && (proposer->next < proposer->count || !proposer->exhausted)) {
        if (proposer->next == proposer->count) {
            list_next_choices(courtship, index);
            continue;
        }
        Rated choice = proposer->choices[proposer->next++],
              suitor = {choice.score, index, courtship->places[0][index]};
        if (preferred(suitor, courtship->standard[choice.index]))
            accept(courtship, choice.index, suitor);
    }
    proposer->waiting = false;
}

/* Those whom the receivers like best go first, and are then seldom displaced. */
static uint32_t *proposal_order(const ScoreMatrix *theirs)
{
    uint32_t sampled[SAMPLED_RECEIVERS],
        count = LESSER(theirs->columns, (uint32_t)SAMPLED_RECEIVERS);
    for (uint64_t i = 0; i < count; i++)
        sampled[i] = (uint32_t)(i * theirs->columns / count);
    ScoreMatrix sample = theirs->low_rank ? formula_of(theirs, (Selection){NULL, theirs->rows},
                                                       (Selection){sampled, count})
                                          : *theirs;
    ScoreRow row = score_row_new(&sample);
    double *appeal = NEW_ZEROED(double, theirs->rows);
    for (uint32_t index = 0; index < theirs->rows; index++) {
        score_row_load(&sample, index, &row);
        for (uint32_t at = 0, counted = 0; at < row.count;
             at += (row.count - 1) / SAMPLED_RECEIVERS + 1)
            appeal[index] += (row.scores[at] - appeal[index]) / ++counted;
    }
    return order_descending(appeal, theirs->rows);
}

/* Each id's place by tie_break, and then by id. Returns the ids in that order, or NULL for id
 * order. */
static const uint32_t *find_places(const Market *market, int side, const uint32_t **found)
{
    uint32_t count = market->ids[side].count, *places = NEW(uint32_t, count), *order = NULL;
    if (market->tie_breaks[side]) {
        double *priorities = NEW(double, count);
        for (uint32_t i = 0; i < count; i++)
            priorities[i] = -market->tie_breaks[side][i];
        order = order_descending(priorities, count);
    }
    for (uint32_t i = 0; i < count; i++)
        places[order ? order[i] : i] = i;
    *found = places;
    return order;
}

Matching stable_matching(const Market *market, const Scores scores[SIDES], int proposing_side)
{
    uint32_t proposers = market->ids[proposing_side].count,
             receivers = market->ids[!proposing_side].count;
    refuse_rules(market);
    Scope scope = scope_open();
    Courtship courtship = {.proposers = NEW_ZEROED(Proposer, proposers),
                           .receivers = NEW_ZEROED(Receiver, receivers),
                           .capacity = market->capacity[!proposing_side],
                           .standard = NEW(Rated, receivers),
                           .appeal = NEW(double, receivers),
                           .shortlist = shortlist_new(MOST_CHOICES),
                           .most_choices = (uint32_t)clamp(ALL_CHOICES / (proposers + 1.0),
                                                           4 * FIRST_CHOICES, MOST_CHOICES),
                           .waiting = NEW(uint32_t, proposers)};
    find_places(market, proposing_side, &courtship.places[0]);
    courtship.receiver_order = find_places(market, !proposing_side, &courtship.places[1]);
    ScoreMatrix matrices[2];
    score_matrices(market, (Scores[]){scores[proposing_side], scores[!proposing_side]}, 2,
                   proposing_side, matrices);
    courtship.finder = finder_new(matrices, 2);
    for (uint32_t i = 0; i < receivers; i++)
        courtship.standard[i] = (Rated){-INFINITY, 0, 0};

    const uint32_t *order = proposal_order(&matrices[1]);
    for (uint32_t i = 0; i < proposers; i++) {
        report_progress("stable matching", i, proposers);
        courtship.proposers[order[i]] =
            (Proposer){.seats_left = market->capacity[proposing_side][order[i]],
                       .last_listed = {INFINITY, 0, 0},
                       .waiting = true};
        propose_until_seated(&courtship, order[i]);
        for (size_t step = 0; courtship.waiting_count > 0; step++) {
            propose_until_seated(&courtship, courtship.waiting[--courtship.waiting_count]);
            check_cancel_at(step);
        }
    }
    scope_leave(scope);
    Matching matching = {0};
    for (uint32_t index = 0; index < receivers; index++)
        for (uint32_t i = 0; i < courtship.receivers[index].count; i++)
            matching_add(&matching, proposing_side, courtship.receivers[index].held[i].index, index,
                         1);
    scope_close(scope);
    matching_sort(&matching);
    return matching;
}
