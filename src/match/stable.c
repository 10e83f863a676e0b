/*
 * Deferred acceptance, without whole preference lists. A proposer lists only its next few choices,
 * and leaves out every receiver who would refuse it already: a receiver's standard never falls.
 * The order of the proposals does not change the result.
 */
#include "match/stable.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/score_matrix.h"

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
    ScoreMatrix matrices[2]; /* the proposers' scores, then the receivers' */
    ScoreRow rows[2];
    Proposer *proposers;
    Receiver *receivers;
    const uint32_t *capacity;
    const uint32_t *places[2], *receiver_order; /* the last is NULL for id order */
    Keyed *visits;
    Rated *standard; /* whom a proposer must beat, by receiver */
    Shortlist shortlist;
    uint32_t most_choices, *waiting, waiting_count;
} Courtship;

/* The row's entries by their receivers' places, or NULL if they lie so. */
static const Keyed *visiting_order(Courtship *courtship, const ScoreRow *row)
{
    if (!courtship->receiver_order)
        return NULL;
    bool full = row->count == courtship->matrices[0].columns;
    for (uint32_t at = 0; at < row->count; at++)
        courtship->visits[at] = (Keyed){courtship->places[1][score_row_column(row, at)],
                                        {full ? courtship->receiver_order[at] : at}};
    if (!full)
        sort_keyed(courtship->visits, courtship->visits + row->count, row->count, NULL);
    return courtship->visits;
}

static void list_next_choices(Courtship *courtship, uint32_t index)
{
    Proposer *proposer = &courtship->proposers[index];
    const ScoreRow *own = &courtship->rows[0], *theirs = &courtship->rows[1];
    for (int i = 0; i < 2; i++)
        score_row_load(&courtship->matrices[i], index, &courtship->rows[i]);
    uint32_t wanted = GREATER(4 * proposer->room,
                              LESSER(proposer->seats_left, (uint32_t)MOST_CHOICES) + FIRST_CHOICES);
    wanted = LESSER(wanted, courtship->most_choices);
    Shortlist *shortlist = &courtship->shortlist;
    shortlist_restart(shortlist, wanted);
    const Keyed *visits = visiting_order(courtship, own);
    const uint32_t *places = courtship->places[1], place = courtship->places[0][index];
    for (uint32_t step = 0; step < own->count; step++) {
        uint32_t at = visits ? (uint32_t)visits[step].index : step,
                 receiver = score_row_column(own, at);
        uint64_t key = descending_key(own->scores[at]);
        if ((key < shortlist->cutoff) &
                (theirs->scores[at] >= courtship->standard[receiver].score) &&
            isfinite(own->scores[at]) &&
            preferred((Rated){theirs->scores[at], index, place}, courtship->standard[receiver]) &&
            preferred(proposer->last_listed, (Rated){own->scores[at], receiver, places[receiver]}))
            shortlist_offer(shortlist, key, at);
        check_cancel_at(step);
    }
    shortlist_trim(shortlist);

    proposer->next = 0;
    proposer->count = (uint32_t)shortlist->count;
    proposer->exhausted = proposer->count < wanted;
    if (proposer->count > proposer->room) {
        proposer->choices = RESIZE(Rated, proposer->choices, proposer->count);
        proposer->room = proposer->count;
    }
    for (uint32_t i = 0; i < proposer->count; i++) {
        uint32_t at = (uint32_t)shortlist->items[i].index;
        uint32_t receiver = score_row_column(own, at);
        proposer->choices[i] = (Rated){theirs->scores[at], receiver, places[receiver]};
        proposer->last_listed = (Rated){own->scores[at], receiver, places[receiver]};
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
    if (receiver->count == courtship->capacity[index])
        courtship->standard[index] = receiver->held[0];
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
static uint32_t *proposal_order(Courtship *courtship)
{
    const ScoreMatrix *theirs = &courtship->matrices[1];
    double *appeal = NEW_ZEROED(double, theirs->rows);
    for (uint32_t index = 0; index < theirs->rows; index++) {
        ScoreRow *row = &courtship->rows[1];
        score_row_load(theirs, index, row);
        uint32_t counted = 0;
        for (uint32_t at = 0; at < row->count; at += row->count / SAMPLED_RECEIVERS + 1)
            if (isfinite(row->scores[at]))
                appeal[index] += (row->scores[at] - appeal[index]) / ++counted;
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
                           .shortlist = shortlist_new(MOST_CHOICES),
                           .most_choices = (uint32_t)clamp(ALL_CHOICES / (proposers + 1.0),
                                                           4 * FIRST_CHOICES, MOST_CHOICES),
                           .waiting = NEW(uint32_t, proposers)};
    find_places(market, proposing_side, &courtship.places[0]);
    courtship.receiver_order = find_places(market, !proposing_side, &courtship.places[1]);
    courtship.visits = courtship.receiver_order ? NEW(Keyed, 2 * (size_t)receivers) : NULL;
    score_matrices(market, (Scores[]){scores[proposing_side], scores[!proposing_side]}, 2,
                   proposing_side, courtship.matrices);
    for (int i = 0; i < 2; i++)
        courtship.rows[i] = score_row_new(&courtship.matrices[i]);
    for (uint32_t i = 0; i < receivers; i++)
        courtship.standard[i] = (Rated){-INFINITY, 0, 0};

    const uint32_t *order = proposal_order(&courtship);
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
