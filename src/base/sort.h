/* Stable sorts that can be cancelled; libc's qsort cannot, and leaks on a longjmp. */
#ifndef MATCHMC_SORT_H
#define MATCHMC_SORT_H

#include <math.h>
#include <string.h>

#include "base/runtime.h"

typedef struct {
    uint64_t key;
    union {
        uint64_t index;
        double number;
    };
} Keyed;

/* Orders items of equal key: true if the first index goes strictly before the second. */
typedef struct {
    bool (*before)(const void *context, uint64_t first, uint64_t second);
    const void *context;
} TieBreak;

/* Ascending by key. The scratch holds count items; ties may be NULL. */
void sort_keyed(Keyed *items, Keyed *scratch, size_t count, const TieBreak *ties);
/* The same, faster, where the keys' lower halves ascend and their upper are below the bound. */
void sort_by_upper_half(Keyed *items, Keyed *scratch, size_t count, uint32_t bound);

/* A key that sorts higher scores first. */
static inline uint64_t descending_key(double score)
{
    uint64_t bits;
    score += 0.0; /* -0 ties with 0 */
    memcpy(&bits, &score, sizeof bits);
    return bits >> 63 ? bits : ~bits & (UINT64_MAX >> 1);
}

static inline double score_of_key(uint64_t key)
{
    uint64_t bits = key >> 63 ? key : ~key & (UINT64_MAX >> 1);
    double score;
    memcpy(&score, &bits, sizeof score);
    return score;
}

/* The indices of the scores from highest to lowest, ties to the lower index. */
uint32_t *order_descending(const double *scores, uint32_t count);

/* Keeps the items of lowest key from a stream, ties to the lower index. */
typedef struct {
    Keyed *items; /* a binary heap, the last on top */
    size_t count, wanted;
    uint64_t cutoff; /* no higher key can get in */
} Shortlist;

Shortlist shortlist_new(size_t most_wanted);
void shortlist_restart(Shortlist *list, size_t wanted);
void shortlist_admit(Shortlist *list, Keyed item);
/* Puts the items in order, and ends the stream. */
void shortlist_sort(Shortlist *list);

static inline void shortlist_offer(Shortlist *list, uint64_t key, uint64_t index)
{
    if (key <= list->cutoff)
        shortlist_admit(list, (Keyed){key, {index}});
}

/* With keys from descending_key(): the lowest score that can still get in. */
static inline double shortlist_least_score(const Shortlist *list)
{
    return list->cutoff == UINT64_MAX ? -INFINITY : score_of_key(list->cutoff);
}

#endif
