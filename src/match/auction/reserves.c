#include "match/auction/reserves.h"

#include "base/memory.h"

enum { IN_GROUP, ANYWHERE, KINDS_OF_POOL };

/* The spare seats of one group, or those that may lie anywhere. */
typedef struct {
    int64_t size, unplaced;
    int64_t guests;    /* of a group: the seats in it that might lie anywhere */
    uint32_t cheapest; /* a heap of its columns that have room, by a price that may be stale */
} Pool;

typedef struct {
    Candidate held;
    uint32_t most, group;
    bool offered[KINDS_OF_POOL];
} Stake;

struct Reserves {
    Seats *seats;
    Stake *stakes; /* by column */
    Pool *pools;   /* the groups', and then the one for anywhere */
    uint32_t group_count, *short_pools, short_count;
    HeapNode *offers[KINDS_OF_POOL];
};

Reserves *reserves_new(Seats *seats, const Quotas *quotas, int64_t spare)
{
    uint32_t columns = seats->column_count, groups = quotas->groups.count;
    Reserves reserves = {.seats = seats,
                         .stakes = NEW(Stake, columns),
                         .pools = NEW_ZEROED(Pool, groups + 1),
                         .group_count = groups,
                         .short_pools = NEW(uint32_t, groups + 1),
                         .offers = {NEW(HeapNode, columns), NEW(HeapNode, columns)}};
    for (uint32_t j = 0; j < columns; j++) {
        bool outside = j + 1 == columns;
        int64_t capacity = seats->columns[j].capacity;
        Stake *stake = &reserves.stakes[j];
        stake->most =
            (uint32_t)LESSER(capacity - (outside ? 0 : quota_minimum(quotas, j)), MAX_CAPACITY);
        stake->group = outside ? NO_ID : quota_group(quotas, j);
        if (stake->group != NO_ID)
            reserves.pools[stake->group].size += capacity;
        check_cancel_at(j);
    }
    for (uint32_t group = 0; group < groups; group++) {
        Pool *pool = &reserves.pools[group];
        pool->size = LESSER(GREATER(pool->size - quotas->group_seats[group], 0), spare);
        spare -= pool->size;
    }
    reserves.pools[groups].size = spare;
    return CLONE(Reserves, &reserves, 1);
}

static uint32_t room_in(const Reserves *reserves, uint32_t column)
{
    const Stake *stake = &reserves->stakes[column];
    uint32_t lot = stake->held.lot;
    return stake->most - (lot == NO_LOT ? 0 : reserves->seats->lots[lot].quantity);
}

static void offer(Reserves *reserves, uint32_t column)
{
    Stake *stake = &reserves->stakes[column];
    for (int kind = 0; kind < KINDS_OF_POOL; kind++) {
        uint32_t pool = kind == IN_GROUP ? stake->group : reserves->group_count;
        if (pool == NO_ID || stake->offered[kind])
            continue;
        stake->offered[kind] = true;
        reserves->pools[pool].cheapest =
            heap_insert(reserves->offers[kind], reserves->pools[pool].cheapest, column,
                        reserves->seats->prices.own[column]);
    }
}

static void add_unplaced(Reserves *reserves, uint32_t pool, int64_t count)
{
    if (reserves->pools[pool].unplaced == 0 && count > 0)
        reserves->short_pools[reserves->short_count++] = pool;
    reserves->pools[pool].unplaced += count;
}

void reserves_restart(Reserves *reserves)
{
    reserves->short_count = 0;
    /* The groups have less choice, and so go first. */
    for (uint32_t index = reserves->group_count + 1; index-- > 0;) {
        Pool *pool = &reserves->pools[index];
        *pool = (Pool){pool->size, 0, 0, NO_NODE};
        add_unplaced(reserves, index, pool->size);
    }
    for (uint32_t j = 0; j < reserves->seats->column_count; j++) {
        Stake *stake = &reserves->stakes[j];
        *stake = (Stake){{0, j, NO_LOT}, stake->most, stake->group, {false, false}};
        offer(reserves, j);
        check_cancel_at(j);
    }
}

void reserves_evicted(Reserves *reserves, const Lot *lot, uint32_t lost)
{
    Stake *stake = &reserves->stakes[lot->column];
    int64_t guests = lost;
    if (stake->group != NO_ID) {
        guests = LESSER(guests, reserves->pools[stake->group].guests);
        reserves->pools[stake->group].guests -= guests;
        add_unplaced(reserves, stake->group, lost - guests);
    }
    add_unplaced(reserves, reserves->group_count, guests);
    if (lot->quantity == 0)
        stake->held.lot = NO_LOT;
    offer(reserves, lot->column);
}

bool reserves_are_placed(const Reserves *reserves)
{
    return reserves->short_count == 0;
}

/* The pool's cheapest column with room, or NO_NODE. */
static uint32_t cheapest_of(Reserves *reserves, Pool *pool, int kind)
{
    HeapNode *offers = reserves->offers[kind];
    for (size_t step = 0; pool->cheapest != NO_NODE; step++) {
        uint32_t column = pool->cheapest;
        int64_t price = reserves->seats->prices.own[column];
        bool has_room = room_in(reserves, column) > 0;
        if (has_room && offers[column].key == price)
            break;
        pool->cheapest = heap_remove(offers, column, column);
        reserves->stakes[column].offered[kind] = has_room;
        if (has_room)
            pool->cheapest = heap_insert(offers, pool->cheapest, column, price);
        check_cancel_at(step);
    }
    return pool->cheapest;
}

void reserves_bid(Reserves *reserves, int64_t epsilon, int64_t largest_raise)
{
    Seats *seats = reserves->seats;
    uint32_t index = reserves->short_pools[--reserves->short_count];
    int kind = index < reserves->group_count ? IN_GROUP : ANYWHERE;
    Pool *pool = &reserves->pools[index];
    int64_t wanted = pool->unplaced;
    pool->unplaced = 0;
    uint32_t column = cheapest_of(reserves, pool, kind);
    if (column == NO_NODE)
        return;
    Stake *stake = &reserves->stakes[column];
    pool->cheapest = heap_remove(reserves->offers[kind], column, column);
    stake->offered[kind] = false;
    uint32_t rival = cheapest_of(reserves, pool, kind);
    int64_t price = seats->prices.own[column];
    int64_t lead = rival == NO_NODE ? 0 : LESSER(seats->prices.own[rival] - price, largest_raise);
    int64_t bid = price + (lead & -epsilon) + epsilon;
    if (stake->held.lot != NO_LOT)
        bid = GREATER(bid, seats->bids[stake->held.lot].key);

    uint32_t quantity = (uint32_t)LESSER(wanted, room_in(reserves, column));
    add_unplaced(reserves, index, wanted - quantity);
    if (kind == ANYWHERE && stake->group != NO_ID)
        reserves->pools[stake->group].guests += quantity;
    seats_take(seats, RESERVE_ROW, &stake->held, 0, quantity, bid);
    offer(reserves, column);
}
