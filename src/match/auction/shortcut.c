/*
 * Bids carry a price change one row at a time, so a chain of n rows can take n^2 of them. This is
 * the Hungarian method's dual step instead: a Dijkstra search from the unplaced rows finds the
 * distance D to the nearest seat that is to be had, and each lot reached at a distance d bids D - d
 * more. A row's alternatives then rise as much as its own seat does, so its choice stays sound.
 */
#include "match/auction/shortcut.h"

#include "base/memory.h"

/* The heap's nodes are the columns, and then the lots. */
typedef struct {
    Auction *auction;
    HeapNode *nodes;
    uint32_t nearest, column_count;
    bool *reached;
    int64_t goal; /* the distance to the nearest free seat, or to the end of a row's list */
} Search;

static void reach(Search *search, uint32_t node, int64_t distance)
{
    if (distance >= search->goal || (search->reached[node] && search->nodes[node].key <= distance))
        return;
    if (search->reached[node])
        search->nearest = heap_remove(search->nodes, search->nearest, node);
    search->reached[node] = true;
    search->nearest = heap_insert(search->nodes, search->nearest, node, distance);
}

/* What a row gives up by moving from a seat worth `level`, counted as bidding would. */
static int64_t step_length(const Search *search, int64_t level, int64_t net)
{
    return GREATER(level - net + search->auction->epsilon, 0);
}

static void leave_row(Search *search, const CandidateList *list, int64_t level, int64_t distance)
{
    const Seats *seats = &search->auction->seats;
    if (list->bound != NO_SCORE)
        search->goal = LESSER(search->goal, distance + step_length(search, level, list->bound));
    for (const Candidate *item = list->items; item < list->items + list->count; item++) {
        const Column *column = &seats->columns[item->column];
        int64_t further =
            distance +
            step_length(search, level, item->score - price_of(&seats->prices, item->column));
        if (item->lot != NO_LOT)
            continue;
        if (column->vacant > 0 || column->idle > 0)
            search->goal = LESSER(search->goal, further);
        else
            reach(search, item->column, further);
    }
}

static void leave_unplaced_rows(Search *search)
{
    const Auction *auction = search->auction;
    for (uint32_t i = 0; i < auction->queue_length; i++) {
        const CandidateList *list =
            &auction
                 ->bidders[auction->queue[(auction->queue_head + i) %
                                          auction->problem.grid->matrix.rows]]
                 .list;
        int64_t best = list->bound;
        for (const Candidate *item = list->items; item < list->items + list->count; item++)
            best = GREATER(best, item->score - price_of(&auction->seats.prices, item->column));
        leave_row(search, list, best - auction->epsilon, 0);
        check_cancel_at(i);
    }
}

/* A lot leads to its row's other columns, and to the next higher bids in its own. */
static void leave_lot(Search *search, uint32_t index, int64_t distance)
{
    const Seats *seats = &search->auction->seats;
    const Lot *lot = &seats->lots[index];
    const CandidateList *list = &search->auction->bidders[lot->row].list;
    int64_t bid = seats->bids[index].key;
    leave_row(search, list, list->items[lot->slot].score - bid, distance);
    for (uint32_t child = seats->bids[index].child; child != NO_NODE;
         child = seats->bids[child].next)
        reach(search, search->column_count + child, distance + seats->bids[child].key - bid);
}

void raise_along_shortest_paths(Auction *auction)
{
    Seats *seats = &auction->seats;
    Scope scope = scope_open();
    size_t node_count = (size_t)seats->column_count + seats->lot_count;
    Search search = {auction,
                     NEW(HeapNode, node_count),
                     NO_NODE,
                     seats->column_count,
                     NEW_ZEROED(bool, node_count),
                     UNSCANNED / 2};
    leave_unplaced_rows(&search);
    for (size_t step = 0;
         search.nearest != NO_NODE && search.nodes[search.nearest].key < search.goal; step++) {
        uint32_t node = search.nearest;
        int64_t distance = search.nodes[node].key;
        search.nearest = heap_remove(search.nodes, node, node);
        if (node < seats->column_count)
            reach(&search, seats->column_count + seats->columns[node].holders, distance);
        else
            leave_lot(&search, node - seats->column_count, distance);
        check_cancel_at(step);
    }
    for (uint32_t lot = 0; lot < seats->lot_count; lot++) {
        size_t node = (size_t)seats->column_count + lot;
        if (search.reached[node] && search.nodes[node].key < search.goal)
            seats_raise_bid(seats, lot, search.goal - search.nodes[node].key);
        check_cancel_at(lot);
    }
    scope_close(scope);
}
