#include "data/ids.h"

#include <string.h>

#include "base/memory.h"
#include "base/sort.h"
#include "data/limits.h"

const char *const SIDE_NAMES[SIDES] = {"worker", "job"};
const char *const SIDE_PLURALS[SIDES] = {"workers", "jobs"};

/* Ids may be long, so loops over them check more often than check_cancel_at() would. */
static void check_cancel_at_id(size_t step)
{
    if (step % 256 == 255)
        check_cancel();
}

bool id_is_integer(Id id)
{
    uint32_t first = id.length > 0 && id.text[0] == '-';
    if (first == id.length || (id.text[first] == '0' && id.length > 1))
        return false;
    for (uint32_t i = first; i < id.length; i++)
        if (id.text[i] < '0' || id.text[i] > '9')
            return false;
    return true;
}

/* A key in id order: class in the top two bits. Ids of equal key need a closer look. */
static uint64_t order_key(Id id)
{
    const uint64_t top = (uint64_t)1 << 62;
    uint64_t key = 0;
    if (!id_is_integer(id)) {
        for (uint32_t i = 0; i < 7; i++)
            key = key << 8 | (i < id.length ? (uint8_t)id.text[i] : 0);
        return 2 * top + key;
    }
    bool negative = id.text[0] == '-';
    if (id.length - negative > 18)
        key = top - 1 - MAX_ID_BYTES + id.length;
    else
        for (uint32_t i = negative; i < id.length; i++)
            key = key * 10 + (uint64_t)(id.text[i] - '0');
    return negative ? top - 1 - key : top + key;
}

static int compare_within_key(Id first, Id second, uint64_t key)
{
    int order = memcmp(first.text, second.text, LESSER(first.length, second.length));
    if (order == 0)
        order = (first.length > second.length) - (first.length < second.length);
    bool negative_integers = key >> 62 == 0;
    return negative_integers ? -order : order;
}

static int id_compare(Id first, Id second)
{
    uint64_t first_key = order_key(first), second_key = order_key(second);
    if (first_key != second_key)
        return first_key < second_key ? -1 : 1;
    return compare_within_key(first, second, first_key);
}

void ids_check_size(size_t count, size_t bytes)
{
    if (count > MAX_IDS)
        fail(FAULT_LIMIT, "a side cannot have more than %d ids", MAX_IDS);
    if (bytes > MAX_VALUE_BYTES)
        fail(FAULT_LIMIT, "the ids of a side cannot take more than %d MB", MAX_VALUE_BYTES >> 20);
}

typedef struct {
    uint32_t count, *start;
    char *text;
} IdList;

static IdList list_new(size_t count, size_t bytes)
{
    IdList list = {0, NEW(uint32_t, count + 1), NEW(char, bytes + 1)};
    list.start[0] = 0;
    return list;
}

static void list_append(IdList *list, Id id)
{
    memcpy(list->text + list->start[list->count], id.text, id.length);
    list->start[list->count + 1] = list->start[list->count] + id.length;
    check_cancel_at_id(list->count++);
}

static Ids list_finish(IdList list)
{
    ids_check_size(list.count, list.start[list.count]);
    return (Ids){list.count, list.start, list.text};
}

Ids ids_empty(void)
{
    static const uint32_t start[] = {0};
    return (Ids){0, start, ""};
}

Id id_of_integer(uint32_t value, char buffer[UINT32_DIGITS])
{
    char *first = buffer + UINT32_DIGITS;
    do
        *--first = (char)('0' + value % 10);
    while ((value /= 10) > 0);
    return (Id){first, (uint32_t)(buffer + UINT32_DIGITS - first)};
}

/* With no values, they count from 1. */
Ids ids_of_integers(const uint32_t *values, uint32_t count)
{
    char digits[UINT32_DIGITS];
    ids_check_size(count, 0);
    IdList list = list_new(
        count, (size_t)count *
                   id_of_integer(values && count > 0 ? values[count - 1] : count, digits).length);
    for (uint32_t i = 0; i < count; i++)
        list_append(&list, id_of_integer(values ? values[i] : i + 1, digits));
    return list_finish(list);
}

Ids ids_counting(uint32_t count)
{
    return ids_of_integers(NULL, count);
}

Ids ids_copy(const Ids *ids)
{
    return (Ids){ids->count, CLONE(uint32_t, ids->start, ids->count + 1),
                 CLONE(char, ids->text, ids->start[ids->count])};
}

static bool id_before(const void *ids, uint64_t first, uint64_t second)
{
    return id_compare(ids_at(ids, (uint32_t)first), ids_at(ids, (uint32_t)second)) < 0;
}

Ids ids_sort(const Ids *unsorted, uint32_t *place)
{
    uint32_t count = unsorted->count;
    Keyed *items = NEW(Keyed, 2 * (size_t)count);
    for (uint32_t i = 0; i < count; i++) {
        items[i] = (Keyed){order_key(ids_at(unsorted, i)), {i}};
        check_cancel_at_id(i);
    }
    sort_keyed(items, items + count, count, &(TieBreak){id_before, unsorted});
    IdList list = list_new(count, unsorted->start[count]);
    for (uint32_t i = 0; i < count; i++) {
        place[items[i].index] = i;
        list_append(&list, ids_at(unsorted, (uint32_t)items[i].index));
    }
    release(items);
    return list_finish(list);
}

Ids ids_filter(const Ids *ids, const uint32_t *amounts)
{
    IdList list = list_new(ids->count, ids->start[ids->count]);
    for (uint32_t i = 0; i < ids->count; i++)
        if (amounts[i] > 0)
            list_append(&list, ids_at(ids, i));
    return list_finish(list);
}

bool ids_equal(const Ids *first, const Ids *second)
{
    size_t count = first->count;
    return count == second->count &&
           memcmp(first->start, second->start, (count + 1) * sizeof(uint32_t)) == 0 &&
           memcmp(first->text, second->text, first->start[count]) == 0;
}

Ids ids_without(const Ids *all, const Ids *known)
{
    uint32_t *unknown = ids_locate(all, known);
    for (uint32_t i = 0; i < all->count; i++)
        unknown[i] = unknown[i] == NO_ID;
    return ids_filter(all, unknown);
}

Ids ids_union(const Ids *first, const Ids *second)
{
    if (ids_equal(first, second))
        return *first;
    IdList list = list_new((size_t)first->count + second->count,
                           (size_t)first->start[first->count] + second->start[second->count]);
    for (uint32_t i = 0, k = 0; i < first->count || k < second->count;) {
        int order = i == first->count    ? 1
                    : k == second->count ? -1
                                         : id_compare(ids_at(first, i), ids_at(second, k));
        list_append(&list, order <= 0 ? ids_at(first, i) : ids_at(second, k));
        i += order <= 0;
        k += order >= 0;
    }
    return list_finish(list);
}

uint32_t ids_find(const Ids *ids, Id id)
{
    for (uint32_t low = 0, high = ids->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = id_compare(id, ids_at(ids, middle));
        if (order == 0)
            return middle;
        *(order < 0 ? &high : &low) = middle + (order > 0);
    }
    return NO_ID;
}

uint32_t *ids_locate(const Ids *wanted, const Ids *known)
{
    uint32_t *index = NEW(uint32_t, wanted->count);
    if (wanted->count < known->count / 16) {
        for (uint32_t i = 0; i < wanted->count; i++) {
            index[i] = ids_find(known, ids_at(wanted, i));
            check_cancel_at_id(i);
        }
        return index;
    }
    bool same = ids_equal(wanted, known);
    for (uint32_t i = 0, k = 0; i < wanted->count;) {
        int order = same                ? 0
                    : k == known->count ? -1
                                        : id_compare(ids_at(wanted, i), ids_at(known, k));
        if (order <= 0)
            index[i++] = order == 0 ? k : NO_ID;
        k += order >= 0;
        check_cancel_at_id(i);
        check_cancel_at_id(k);
    }
    return index;
}

void ids_write(Writer *writer, const Ids *ids)
{
    write_array(writer, ids->start, (size_t)ids->count + 1, sizeof(uint32_t));
    write_array(writer, ids->text, ids->start[ids->count], 1);
}

/* Well-formed UTF-8 with no NUL, which is what a text value may hold. */
static bool is_text(Id id)
{
    static const uint32_t least_code[] = {1, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)id.text;
    for (uint32_t i = 0; i < id.length;) {
        uint32_t code = bytes[i++];
        uint32_t extra = code < 0x80 ? 0 : code < 0xE0 ? 1 : code < 0xF0 ? 2 : 3;
        if ((code >= 0x80 && code < 0xC0) || code > 0xF4 || extra > id.length - i)
            return false;
        if (extra > 0)
            code &= 0x3FU >> extra;
        for (uint32_t k = 0; k < extra; k++, i++) {
            if (bytes[i] >> 6 != 2)
                return false;
            code = code << 6 | (bytes[i] & 0x3FU);
        }
        if (code < least_code[extra] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
            return false;
    }
    return true;
}

Ids ids_read(Reader *reader, uint32_t count)
{
    Ids ids = {count, read_array(reader, (size_t)count + 1, sizeof(uint32_t)), NULL};
    ids.text = read_array(reader, ids.start[count], 1);
    if (ids.start[0] != 0)
        reader_reject(reader, "id offset");
    for (uint32_t i = 0; i < count; i++) {
        if (ids.start[i + 1] < ids.start[i] || ids.start[i + 1] > ids.start[count])
            reader_reject(reader, "id offset");
        Id id = ids_at(&ids, i);
        if (id.length > MAX_ID_BYTES || !is_text(id))
            reader_reject(reader, "id");
        if (i > 0 && id_compare(ids_at(&ids, i - 1), id) >= 0)
            reader_reject(reader, "order of ids");
        check_cancel_at_id(i);
    }
    return ids;
}

Ids ids_of_one(Id id)
{
    return (Ids){1, CLONE(uint32_t, ((uint32_t[]){0, id.length}), 2), id.text};
}
