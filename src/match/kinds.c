#include "match/kinds.h"

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"
#include "match/score_matrix.h"

/* Lots of several seats bid more slowly, so a side is left as it is unless it shrinks this much. */
enum { FEWEST_IDS = 256, IDS_A_KIND = 2 };

static uint64_t hash_of(const ScoreMatrix *matrix, int side, uint32_t id)
{
    uint64_t hash = 0, bits;
    for (size_t k = 0; k <= matrix->tiles.rank; k++) {
        double number = number_of(matrix, side == WORKERS, id, k) + 0.0;
        memcpy(&bits, &number, sizeof bits);
        hash = mix_bits(hash ^ bits) + 1;
    }
    return hash;
}

static bool are_alike(const ScoreMatrix *matrix, int side, uint32_t first, uint32_t second)
{
    for (size_t k = 0; k <= matrix->tiles.rank; k++)
        if (number_of(matrix, side == WORKERS, first, k) !=
            number_of(matrix, side == WORKERS, second, k))
            return false;
    return true;
}

/* Sets each id's next, and each first id's seats: those of its kind. Returns the count of kinds. */
static uint32_t link_kinds(const Market *market, const ScoreMatrix *matrix, int side,
                           uint32_t *next, uint32_t *seats)
{
    uint32_t count = market->ids[side].count, kinds = 0;
    size_t slots = 2 * (size_t)count;
    uint32_t *lowest = NEW_ZEROED(uint32_t, slots); /* a hash table of ids plus 1 */
    bool *exceptional = NEW_ZEROED(bool, count);
    for (Cell cell = {0}; next_cell(&matrix->listed, &cell);)
        exceptional[side == WORKERS ? cell.row : cell.column] = true;
    for (uint32_t id = count; id-- > 0; kinds += next[id] == NO_ID) {
        next[id] = NO_ID;
        seats[id] = market->capacity[side][id];
        check_cancel_at(id);
        if (exceptional[id])
            continue;
        size_t at = hash_of(matrix, side, id) % slots;
        for (; lowest[at] > 0 && !are_alike(matrix, side, lowest[at] - 1, id);
             at = (at + 1) % slots)
            check_cancel_at(at);
        if (lowest[at] > 0 && seats[lowest[at] - 1] <= MAX_CAPACITY - seats[id]) {
            next[id] = lowest[at] - 1;
            seats[id] += seats[next[id]];
            seats[next[id]] = 0;
        }
        lowest[at] = id + 1;
    }
    release(lowest);
    release(exceptional);
    return kinds;
}

/* Returns whether the side shrank. */
static bool merge_side(Kinds *kinds, const ScoreMatrix *matrix, int side)
{
    const Market *whole = kinds->whole;
    uint32_t count = whole->ids[side].count, *next = NEW(uint32_t, count),
             *seats = NEW(uint32_t, count), *first = NEW(uint32_t, count);
    bool merges = link_kinds(whole, matrix, side, next, seats) <= count / IDS_A_KIND;
    kinds->first[side] = first;
    kinds->next[side] = next;
    if (merges) {
        kinds->market.ids[side] = ids_filter(&whole->ids[side], seats);
        kinds->market.capacity[side] = seats;
    }
    for (uint32_t id = 0, kind = 0; id < count; id++) {
        next[id] = merges ? next[id] : NO_ID;
        if (!merges || seats[id] > 0) {
            first[kind] = id;
            seats[kind++] = seats[id];
        }
        check_cancel_at(id);
    }
    return merges;
}

static bool pair_limit_binds(const Market *market, uint32_t pair_capacity)
{
    uint32_t most[SIDES] = {0, 0};
    for (int side = 0; side < SIDES; side++)
        for (uint32_t id = 0; id < market->ids[side].count; id++)
            most[side] = GREATER(most[side], market->capacity[side][id]);
    return pair_capacity < LESSER(most[WORKERS], most[JOBS]);
}

const Kinds *kinds_of(const Market *market, Scores rewards, OptimalOptions options)
{
    if (!rewards.model || rewards.model->rank == 0 || market->allowed ||
        LESSER(market->ids[WORKERS].count, market->ids[JOBS].count) < FEWEST_IDS ||
        pair_limit_binds(market, options.pair_capacity))
        return NULL;
    Scope scope = scope_open();
    ScoreMatrix matrix;
    score_matrices(market, &rewards, 1, WORKERS, &matrix);
    scope_leave(scope);
    Kinds kinds = {.market = *market, .options = options, .whole = market};
    kinds.options.pair_capacity = MAX_CAPACITY;
    bool merges = false;
    for (int side = 0; side < SIDES && matrix.low_rank; side++)
        merges |= merge_side(&kinds, &matrix, side);
    scope_close(scope);
    return merges ? CLONE(Kinds, &kinds, 1) : NULL;
}

Matching kinds_deal(const Kinds *kinds, Matching matching)
{
    uint32_t *turn[SIDES], *room[SIDES];
    for (int side = 0; side < SIDES; side++) {
        turn[side] = CLONE(uint32_t, kinds->first[side], kinds->market.ids[side].count);
        room[side] = CLONE(uint32_t, kinds->whole->capacity[side], kinds->whole->ids[side].count);
    }
    Matching dealt = {0};
    for (size_t i = 0; i < matching.count; i++)
        for (Match match = matching.matches[i]; match.quantity > 0;) {
            uint32_t id[SIDES] = {turn[WORKERS][match.id[WORKERS]], turn[JOBS][match.id[JOBS]]};
            uint32_t quantity =
                LESSER(match.quantity, LESSER(room[WORKERS][id[WORKERS]], room[JOBS][id[JOBS]]));
            matching_add(&dealt, WORKERS, id[WORKERS], id[JOBS], quantity);
            match.quantity -= quantity;
            for (int side = 0; side < SIDES; side++)
                if ((room[side][id[side]] -= quantity) == 0)
                    turn[side][match.id[side]] = kinds->next[side][id[side]];
            check_cancel_at(dealt.count);
        }
    matching_sort(&dealt);
    return dealt;
}
