#include "base/sort.h"

#include "base/memory.h"

enum { INSERTION_RUN = 12, RADIX_BITS = 7, RADIX = 1 << RADIX_BITS, FEWEST_FOR_RADIX = 32 };

static inline bool goes_before(Keyed first, Keyed second, const TieBreak *ties)
{
    if (ties && first.key == second.key)
        return ties->before(ties->context, first.index, second.index);
    return first.key < second.key;
}

static void insertion_sort(Keyed *items, size_t count, const TieBreak *ties)
{
    for (size_t i = 1; i < count; i++) {
        Keyed item = items[i];
        size_t place = i;
        for (; place > 0 && goes_before(item, items[place - 1], ties); place--)
            items[place] = items[place - 1];
        items[place] = item;
    }
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is log2(count) */
void sort_keyed(Keyed *items, Keyed *scratch, size_t count, const TieBreak *ties)
{
    if (count <= INSERTION_RUN) {
        insertion_sort(items, count, ties);
        return;
    }
    size_t half = count / 2;
    sort_keyed(items, scratch, half, ties);
    sort_keyed(items + half, scratch, count - half, ties);
    if (count >= 256)
        check_cancel();
    if (!goes_before(items[half], items[half - 1], ties))
        return;

    copy_bytes(scratch, items, half * sizeof(Keyed));
    size_t left = 0, right = half, out = 0;
    while (left < half && right < count) {
        bool take_right = goes_before(items[right], scratch[left], ties);
        items[out++] = *(take_right ? &items[right] : &scratch[left]);
        right += take_right;
        left += !take_right;
        check_cancel_at(out);
    }
    copy_bytes(items + out, scratch + left, (half - left) * sizeof(Keyed));
}

static void radix_pass(const Keyed *source, Keyed *target, size_t count, int shift)
{
    uint32_t next[RADIX] = {0};
    for (size_t i = 0; i < count; i++) {
        next[(source[i].key >> shift) % RADIX]++;
        check_cancel_at(i);
    }
    for (uint32_t digit = 0, sum = 0; digit < RADIX; digit++) {
        uint32_t size = next[digit];
        next[digit] = sum;
        sum += size;
    }
    for (size_t i = 0; i < count; i++) {
        target[next[(source[i].key >> shift) % RADIX]++] = source[i];
        check_cancel_at(i);
    }
}

void sort_by_upper_half(Keyed *items, Keyed *scratch, size_t count, uint32_t bound)
{
    if (count < FEWEST_FOR_RADIX) {
        insertion_sort(items, count, NULL);
        return;
    }
    Keyed *source = items, *target = scratch;
    for (int shift = 0; ((uint64_t)bound - 1) >> shift != 0; shift += RADIX_BITS) {
        radix_pass(source, target, count, 32 + shift);
        Keyed *sorted = target;
        target = source;
        source = sorted;
    }
    if (source != items)
        copy_bytes(items, source, count * sizeof(Keyed));
}

uint32_t *order_descending(const double *scores, uint32_t count)
{
    uint32_t *order = NEW(uint32_t, count);
    Keyed *items = NEW(Keyed, 2 * (size_t)count);
    for (uint32_t i = 0; i < count; i++) {
        items[i] = (Keyed){descending_key(scores[i]), {i}};
        check_cancel_at(i);
    }
    sort_keyed(items, items + count, count, NULL);
    for (uint32_t i = 0; i < count; i++) {
        order[i] = (uint32_t)items[i].index;
        check_cancel_at(i);
    }
    release(items);
    return order;
}

Shortlist shortlist_new(size_t most_wanted)
{
    return (Shortlist){.items = NEW(Keyed, most_wanted + 1)};
}

void shortlist_restart(Shortlist *list, size_t wanted)
{
    list->count = 0;
    list->wanted = wanted;
    list->cutoff = UINT64_MAX;
}

static inline bool comes_later(Keyed first, Keyed second)
{
    return (first.key > second.key) | ((first.key == second.key) & (first.index > second.index));
}

static void replace_top(Keyed *items, size_t count, Keyed item)
{
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * child + 1) {
        child += child + 1 < count && comes_later(items[child + 1], items[child]);
        if (!comes_later(items[child], item))
            break;
        items[at] = items[child];
    }
    items[at] = item;
}

void shortlist_admit(Shortlist *list, Keyed item)
{
    Keyed *items = list->items;
    if (list->count < list->wanted) {
        size_t at = list->count++;
        for (; at > 0 && comes_later(item, items[(at - 1) / 2]); at = (at - 1) / 2)
            items[at] = items[(at - 1) / 2];
        items[at] = item;
    } else if (list->count > 0 && comes_later(items[0], item)) {
        replace_top(items, list->count, item);
    }
    if (list->count == list->wanted && list->count > 0)
        list->cutoff = items[0].key;
}

void shortlist_sort(Shortlist *list)
{
    for (size_t count = list->count; count > 1; count--) {
        Keyed last = list->items[0];
        replace_top(list->items, count - 1, list->items[count - 1]);
        list->items[count - 1] = last;
        check_cancel_at(count);
    }
}
