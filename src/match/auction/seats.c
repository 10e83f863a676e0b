#include "match/auction/seats.h"

#include <math.h>

#include "base/memory.h"

/* grid_bits() keeps prices well below this. */
static const int64_t PRICE_CEILING = INT64_MAX / 2;

Seats seats_new(const uint32_t *capacity, uint32_t columns, int64_t outside_capacity,
                int64_t demand)
{
    size_t padded = round_up(columns + 1, TILE);
    Seats seats = {
        .columns = NEW(Column, columns + 1),
        .column_count = columns + 1,
        .prices = {NEW_ZEROED(int64_t, columns + 1), 0, allocate_aligned(padded, sizeof(double))},
        .free_lot = NO_LOT,
        .unplaced_idle = -demand,
        .cheapest_offer = NO_NODE};
    for (uint32_t j = 0; j <= columns; j++) {
        int64_t size = j < columns ? capacity[j] : outside_capacity;
        seats.columns[j] = (Column){size, size, 0, NO_NODE, false};
        seats.unplaced_idle += size;
        check_cancel_at(j);
    }
    for (size_t j = 0; j < padded; j++)
        seats.prices.shifted[j] = j < columns ? ROUNDING_SHIFT : INFINITY;
    if (seats.unplaced_idle > 0)
        seats.offers = NEW(HeapNode, columns + 1);
    return seats;
}

int64_t seats_give_up_idle(Seats *seats)
{
    int64_t spare = seats->unplaced_idle;
    release(seats->offers);
    seats->offers = NULL;
    seats->unplaced_idle = 0;
    return spare;
}

void seats_set_price(Seats *seats, uint32_t column, int64_t price)
{
    if (price > PRICE_CEILING)
        fail(FAULT_RANGE, "value out of range: the prices of the matching overflowed");
    seats->prices.own[column] = price;
    seats->highest_price = GREATER(seats->highest_price, price);
    if (column + 1 < seats->column_count)
        seats->prices.shifted[column] = (double)price + ROUNDING_SHIFT;
}

/* What the idle bidder must pay for a seat here; INT64_MAX if all are idle. */
static int64_t asking_price(const Seats *seats, uint32_t index)
{
    const Column *column = &seats->columns[index];
    if (column->vacant > 0)
        return seats->prices.own[index];
    return column->holders == NO_NODE ? INT64_MAX : seats->bids[column->holders].key;
}

static void withdraw_offer(Seats *seats, uint32_t index)
{
    if (seats->columns[index].offered)
        seats->cheapest_offer = heap_remove(seats->offers, seats->cheapest_offer, index);
    seats->columns[index].offered = false;
}

/* An offer that is too low is left as it is, and corrected when it comes to the top. */
static void renew_offer(Seats *seats, uint32_t index)
{
    int64_t asking = asking_price(seats, index);
    if (asking == INT64_MAX ||
        (seats->columns[index].offered && seats->offers[index].key <= asking))
        return;
    withdraw_offer(seats, index);
    seats->cheapest_offer = heap_insert(seats->offers, seats->cheapest_offer, index, asking);
    seats->columns[index].offered = true;
}

void seats_vacate(Seats *seats)
{
    seats->lot_count = 0;
    seats->free_lot = NO_LOT;
    seats->cheapest_offer = NO_NODE;
    for (uint32_t j = 0; j < seats->column_count; j++) {
        Column *column = &seats->columns[j];
        *column = (Column){column->capacity, column->capacity - column->idle, column->idle, NO_NODE,
                           false};
        if (seats->offers)
            renew_offer(seats, j);
        check_cancel_at(j);
    }
}

static uint32_t new_lot(Seats *seats)
{
    uint32_t lot = seats->free_lot;
    if (lot != NO_LOT) {
        seats->free_lot = seats->lots[lot].slot;
        return lot;
    }
    if (seats->lot_count == seats->lot_capacity) {
        if (seats->lot_capacity > INT32_MAX / 2)
            fail(FAULT_LIMIT, "a matching cannot have more than %u pairs", seats->lot_capacity);
        seats->lot_capacity = 2 * seats->lot_capacity + 128;
        seats->lots = RESIZE(Lot, seats->lots, seats->lot_capacity);
        seats->bids = RESIZE(HeapNode, seats->bids, seats->lot_capacity);
    }
    return seats->lot_count++;
}

/* Takes up to `most` seats from the column's lowest bid, and returns how many. */
static int64_t evict_lowest(Seats *seats, Column *column, int64_t most)
{
    uint32_t index = column->holders;
    Lot *lot = &seats->lots[index];
    uint32_t lost = (uint32_t)LESSER(most, lot->quantity);
    lot->quantity -= lost;
    seats->on_eviction(seats->context, lot, lost);
    if (lot->quantity == 0) {
        column->holders = heap_remove(seats->bids, index, index);
        lot->slot = seats->free_lot;
        seats->free_lot = index;
    }
    return lost;
}

/* A full column costs its lowest bid. */
static void update_price(Seats *seats, uint32_t index)
{
    const Column *column = &seats->columns[index];
    if (column->vacant == 0 && column->idle == 0)
        seats_set_price(seats, index, seats->bids[column->holders].key);
}

void seats_take(Seats *seats, uint32_t row, Candidate *candidate, uint32_t slot, uint32_t quantity,
                int64_t bid)
{
    uint32_t index = candidate->column, lot = candidate->lot;
    Column *column = &seats->columns[index];
    if (lot == NO_LOT) {
        lot = candidate->lot = new_lot(seats);
        seats->lots[lot] = (Lot){row, index, slot, 0};
    } else {
        column->holders = heap_remove(seats->bids, column->holders, lot);
    }
    seats->lots[lot].quantity += quantity;
    column->holders = heap_insert(seats->bids, column->holders, lot, bid);

    int64_t from_vacant = LESSER(column->vacant, quantity);
    int64_t from_idle = LESSER(column->idle, quantity - from_vacant);
    column->vacant -= from_vacant;
    column->idle -= from_idle;
    seats->unplaced_idle += from_idle;
    for (int64_t excess = quantity - from_vacant - from_idle, step = 0; excess > 0; step++) {
        excess -= evict_lowest(seats, column, excess);
        check_cancel_at((size_t)step);
    }
    update_price(seats, index);
    if (seats->offers)
        renew_offer(seats, index);
}

int64_t seats_price_beside(const Seats *seats, uint32_t column, uint32_t lot)
{
    if (seats->columns[column].vacant > 0 || seats->columns[column].holders != lot)
        return seats->prices.own[column];
    int64_t lowest = INT64_MAX;
    for (uint32_t child = seats->bids[lot].child; child != NO_NODE; child = seats->bids[child].next)
        lowest = LESSER(lowest, seats->bids[child].key);
    return lowest;
}

void seats_raise_bid(Seats *seats, uint32_t lot, int64_t raise)
{
    uint32_t index = seats->lots[lot].column;
    Column *column = &seats->columns[index];
    int64_t bid = seats->bids[lot].key + raise;
    column->holders =
        heap_insert(seats->bids, heap_remove(seats->bids, column->holders, lot), lot, bid);
    update_price(seats, index);
}

void seats_place_idle(Seats *seats)
{
    for (size_t step = 0; seats->unplaced_idle > 0; step++) {
        uint32_t index = seats->cheapest_offer;
        Column *column = &seats->columns[index];
        int64_t asking = asking_price(seats, index);
        check_cancel_at(step);
        if (asking > GREATER(seats->offers[index].key, seats->prices.floor)) {
            withdraw_offer(seats, index);
            renew_offer(seats, index);
            continue;
        }
        int64_t placed = LESSER(column->vacant, seats->unplaced_idle);
        column->vacant -= placed;
        if (placed == 0)
            placed = evict_lowest(seats, column, seats->unplaced_idle);
        column->idle += placed;
        seats->unplaced_idle -= placed;
        seats->prices.floor = GREATER(seats->prices.floor, asking);
    }
}
