#include "match/auction/reserves.h"

#include "base/memory.h"

#define NO_ROOM INT64_MAX

/* The spare seats of one group, or those that may lie anywhere. */
typedef struct {
    int64_t size, unplaced;
    int64_t guests, most_guests; /* of a group: the seats in it that might lie anywhere */
    uint32_t cheapest; /* a heap of its offers that have room, by a price that may be stale */
} Pool;

typedef struct {
    Candidate held;
    uint32_t most, pool;
} Stake;

/* Each column is an offer to its pool, and then each group is one to the pool for anywhere. */
struct Reserves {
    Seats *seats;
    Stake *stakes;                                /* by column */
    Pool *pools;                                  /* the groups', and then the one for anywhere */
    uint32_t anywhere, *short_pools, short_count; /* the groups with seats to place */
    HeapNode *offers;
    bool *offered;
};

Reserves *reserves_new(Seats *seats, const Quotas *quotas, int64_t spare)
{
    uint32_t columns = seats->column_count, groups = quotas->groups.count;
    Reserves reserves = {.seats = seats,
                         .stakes = NEW(Stake, columns),
                         .pools = NEW_ZEROED(Pool, groups + 1),
                         .anywhere = groups,
                         .short_pools = NEW(uint32_t, groups + 1),
                         .offers = NEW(HeapNode, (size_t)columns + groups),
                         .offered = NEW(bool, (size_t)columns + groups)};
    for (uint32_t j = 0; j < columns; j++) {
        bool outside = j + 1 == columns;
        int64_t capacity = seats->columns[j].capacity;
        Stake *stake = &reserves.stakes[j];
        stake->most =
            (uint32_t)LESSER(capacity - (outside ? 0 : quota_minimum(quotas, j)), MAX_CAPACITY);
        stake->pool = outside ? groups : LESSER(quota_group(quotas, j), groups);
        reserves.pools[stake->pool].size += capacity;
        check_cancel_at(j);
    }
    for (uint32_t group = 0; group < groups; group++) {
        Pool *pool = &reserves.pools[group];
        int64_t capacity = pool->size;
        pool->size = LESSER(GREATER(capacity - quotas->limits[group].seats, 0), spare);
        pool->most_guests = capacity - quotas->limits[group].minimum - pool->size;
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

static void withdraw(Reserves *reserves, Pool *pool, uint32_t offer)
{
    pool->cheapest = heap_remove(reserves->offers, pool->cheapest, offer);
    reserves->offered[offer] = false;
}

static void offer_at_most(Reserves *reserves, Pool *pool, uint32_t offer, int64_t price)
{
    if (reserves->offered[offer] && reserves->offers[offer].key <= price)
        return;
    if (reserves->offered[offer])
        withdraw(reserves, pool, offer);
    pool->cheapest = heap_insert(reserves->offers, pool->cheapest, offer, price);
    reserves->offered[offer] = true;
}

static void offer_column(Reserves *reserves, uint32_t column)
{
    uint32_t index = reserves->stakes[column].pool;
    Pool *pool = &reserves->pools[index];
    offer_at_most(reserves, pool, column, reserves->seats->prices.own[column]);
    if (index != reserves->anywhere && pool->guests < pool->most_guests)
        offer_at_most(reserves, &reserves->pools[reserves->anywhere],
                      reserves->seats->column_count + index, reserves->offers[pool->cheapest].key);
}

static void add_unplaced(Reserves *reserves, uint32_t pool, int64_t count)
{
    if (pool != reserves->anywhere && reserves->pools[pool].unplaced == 0 && count > 0)
        reserves->short_pools[reserves->short_count++] = pool;
    reserves->pools[pool].unplaced += count;
}

void reserves_restart(Reserves *reserves)
{
    reserves->short_count = 0;
    memset(reserves->offered, 0, (size_t)reserves->seats->column_count + reserves->anywhere);
    for (uint32_t index = reserves->anywhere + 1; index-- > 0;) {
        Pool *pool = &reserves->pools[index];
        *pool = (Pool){pool->size, 0, 0, pool->most_guests, NO_NODE};
        add_unplaced(reserves, index, pool->size);
    }
    for (uint32_t j = 0; j < reserves->seats->column_count; j++) {
        reserves->stakes[j].held = (Candidate){0, j, NO_LOT};
        offer_column(reserves, j);
        check_cancel_at(j);
    }
}

void reserves_evicted(Reserves *reserves, const Lot *lot, uint32_t lost)
{
    Stake *stake = &reserves->stakes[lot->column];
    int64_t guests = LESSER((int64_t)lost, reserves->pools[stake->pool].guests);
    reserves->pools[stake->pool].guests -= guests;
    add_unplaced(reserves, stake->pool, lost - guests);
    add_unplaced(reserves, reserves->anywhere, guests);
    if (lot->quantity == 0)
        stake->held.lot = NO_LOT;
    offer_column(reserves, lot->column);
}

bool reserves_are_placed(const Reserves *reserves)
{
    return reserves->short_count == 0 && reserves->pools[reserves->anywhere].unplaced == 0;
}

/* Brings the pool's cheapest offer with room to the top, and returns its price or NO_ROOM. */
/* NOLINTNEXTLINE(misc-no-recursion): a group's offers are all columns */
static int64_t least_price(Reserves *reserves, Pool *pool)
{
    for (size_t step = 0; pool->cheapest != NO_NODE; step++) {
        uint32_t offer = pool->cheapest, columns = reserves->seats->column_count;
        Pool *group = offer < columns ? NULL : &reserves->pools[offer - columns];
        int64_t price = NO_ROOM;
        if (group ? group->guests < group->most_guests : room_in(reserves, offer) > 0)
            price = group ? least_price(reserves, group) : reserves->seats->prices.own[offer];
        if (reserves->offers[offer].key == price)
            return price;
        withdraw(reserves, pool, offer);
        if (price != NO_ROOM)
            offer_at_most(reserves, pool, offer, price);
        check_cancel_at(step);
    }
    return NO_ROOM;
}

void reserves_bid(Reserves *reserves, int64_t epsilon, int64_t largest_raise)
{
    Seats *seats = reserves->seats;
    /* Groups go first, or a guest would take the seat that its group should have. */
    uint32_t index = reserves->short_count > 0 ? reserves->short_pools[--reserves->short_count]
                                               : reserves->anywhere;
    Pool *pool = &reserves->pools[index], *host = pool;
    int64_t wanted = pool->unplaced, price = least_price(reserves, pool);
    pool->unplaced = 0;
    if (price == NO_ROOM)
        return;
    if (pool->cheapest >= seats->column_count)
        host = &reserves->pools[pool->cheapest - seats->column_count];
    uint32_t column = host->cheapest;
    Stake *stake = &reserves->stakes[column];
    withdraw(reserves, host, column);
    int64_t rival = least_price(reserves, pool);
    uint32_t quantity = (uint32_t)LESSER(wanted, room_in(reserves, column));
    if (host != pool)
        host->guests += quantity = (uint32_t)LESSER(quantity, host->most_guests - host->guests);
    /* The seats that are left in the column are rivals too. */
    if (quantity < room_in(reserves, column))
        rival = LESSER(rival, seats_price_beside(seats, column, stake->held.lot));
    int64_t lead = rival == NO_ROOM ? 0 : LESSER(rival - price, largest_raise),
            bid = price + (lead & -epsilon) + epsilon;
    if (stake->held.lot != NO_LOT)
        bid = GREATER(bid, seats->bids[stake->held.lot].key);
    add_unplaced(reserves, index, wanted - quantity);
    seats_take(seats, RESERVE_ROW, &stake->held, 0, quantity, bid);
    offer_column(reserves, column);
}

/* Of the columns that could take one more row, the dearest; and the cheapest that could lose one.
 */
typedef struct {
    int64_t taking, losing, spare;
} Margins;

int64_t reserves_slack(const Reserves *reserves)
{
    const Margins none = {-1, NO_ROOM, 0};
    Margins *margins = NEW(Margins, reserves->anywhere + 1), *all = &margins[reserves->anywhere];
    for (uint32_t index = 0; index <= reserves->anywhere; index++)
        margins[index] = none;
    for (uint32_t j = 0; j < reserves->seats->column_count; j++) {
        Margins *own = &margins[reserves->stakes[j].pool];
        int64_t price = reserves->seats->prices.own[j], room = room_in(reserves, j),
                spare = reserves->stakes[j].most - room + reserves->seats->columns[j].vacant;
        own->taking = spare > 0 ? GREATER(own->taking, price) : own->taking;
        own->losing = room > 0 || reserves->stakes[j].most == MAX_CAPACITY
                          ? LESSER(own->losing, price)
                          : own->losing;
        own->spare += spare;
        check_cancel_at(j);
    }
    int64_t slack = 0;
    for (uint32_t index = 0; index <= reserves->anywhere; index++) {
        const Margins *own = &margins[index];
        const Pool *pool = &reserves->pools[index];
        slack = GREATER(slack, own->taking - own->losing);
        if (own->spare > pool->size)
            all->taking = GREATER(all->taking, own->taking);
        if (own->spare < pool->size + pool->most_guests)
            all->losing = LESSER(all->losing, own->losing);
        check_cancel_at(index);
    }
    release(margins);
    return slack;
}
