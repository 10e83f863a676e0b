#include "match/auction/auction.h"

#include <math.h>

#include "base/memory.h"
#include "base/threads.h"
#include "match/auction/shortcut.h"

enum { FETCH_AHEAD = 2 };
/* A wave is at most this share of the rows, and only long rows are worth one. */
enum { WIDEST_WAVE = 2048, ROWS_A_WAVE_ROW = 32, SHORTEST_WAVE_ROW = 2048 };
static const double BIDS_A_SCAN = 8;
/* For each row; most phases are over sooner. */
static const double BIDS_BEFORE_SHORTCUTS = 16, BIDS_BETWEEN_SHORTCUTS = 4;

/* Under quotas: the work for each row, column and seat, and the ranges that a price may reach. */
static const double PATIENCE = 500, HOPELESS_RANGES = 64;

static inline void enqueue(Auction *auction, uint32_t row)
{
    uint32_t rows = auction->problem.grid->matrix.rows,
             tail = auction->queue_head + auction->queue_length++;
    auction->queue[tail < rows ? tail : tail - rows] = row;
    auction->bidders[row].waiting = true;
}

static inline const Bidder *queued_at(const Auction *auction, uint32_t place)
{
    uint32_t rows = auction->problem.grid->matrix.rows, at = auction->queue_head + place;
    return &auction->bidders[auction->queue[at < rows ? at : at - rows]];
}

/* In a large market a bid mostly waits for memory, so the next rows' lists are fetched early. */
static inline uint32_t dequeue(Auction *auction)
{
    if (auction->queue_length > 2 * FETCH_AHEAD) {
        __builtin_prefetch(queued_at(auction, 2 * FETCH_AHEAD));
        const char *items = (const char *)queued_at(auction, FETCH_AHEAD)->list.items;
        for (size_t at = 0; items && at <= USUAL_CANDIDATES * sizeof(Candidate); at += 64)
            __builtin_prefetch(items + at);
    }
    uint32_t row = auction->queue[auction->queue_head++];
    if (auction->queue_head == auction->problem.grid->matrix.rows)
        auction->queue_head = 0;
    auction->queue_length--;
    return row;
}

static void on_eviction(void *context, const Lot *lot, uint32_t lost)
{
    Auction *auction = context;
    if (lot->row == RESERVE_ROW) {
        reserves_evicted(auction->reserves, lot, lost);
        return;
    }
    Bidder *bidder = &auction->bidders[lot->row];
    bidder->unplaced += lost;
    if (lot->quantity == 0)
        bidder->list.items[lot->slot].lot = NO_LOT;
    if (!bidder->waiting)
        enqueue(auction, lot->row);
}

Auction *auction_new(const Transport *problem)
{
    const ScoreMatrix *matrix = &problem->grid->matrix;
    uint32_t list_length = list_length_for(problem->grid);
    require_memory(
        (double)matrix->rows *
        (sizeof(Bidder) + sizeof(Lot) + sizeof(HeapNode) +
         (matrix->low_rank ? LESSER(matrix->columns, list_length) * sizeof(Candidate) : 0)));
    Auction *auction = NEW(Auction, 1);
    *auction = (Auction){.problem = *problem,
                         .bidders = NEW(Bidder, matrix->rows),
                         .list_length = list_length,
                         .queue = NEW(uint32_t, matrix->rows)};
    int64_t lowest = problem->grid->lowest, highest = problem->grid->highest;
    for (uint32_t row = 0; row < matrix->rows; row++) {
        CandidateList list = {.bound = UNSCANNED};
        if (problem->outside_capacity > 0 && problem->outside_scores[row] != NO_SCORE) {
            Candidate outside = {problem->outside_scores[row], matrix->columns, NO_LOT};
            list = (CandidateList){CLONE(Candidate, &outside, 1), 1, 1, UNSCANNED, 0};
            lowest = LESSER(lowest, outside.score);
            highest = GREATER(highest, outside.score);
        }
        auction->bidders[row] = (Bidder){.list = list};
        auction->demand += problem->supply[row];
        check_cancel_at(row);
    }
    auction->range = highest - lowest + 1;
    auction->single_seats = auction->demand == matrix->rows && !problem->quotas;
    auction->seats =
        seats_new(problem->capacity, matrix->columns, problem->outside_capacity, auction->demand);
    auction->patience = INFINITY;
    if (problem->quotas) {
        double ids = (double)matrix->rows + matrix->columns;
        auction->patience = PATIENCE * (ids + fmin((double)auction->demand, 16 * ids));
        auction->reserves =
            reserves_new(&auction->seats, problem->quotas, seats_give_up_idle(&auction->seats));
    }
    auction->seats.on_eviction = on_eviction;
    auction->seats.context = auction;
    auction->widest_wave = SEARCH_BATCH;
    if (matrix->low_rank && matrix->columns >= SHORTEST_WAVE_ROW)
        auction->widest_wave =
            (uint32_t)clamp((double)matrix->rows / ROWS_A_WAVE_ROW, SEARCH_BATCH, WIDEST_WAVE);
    auction->waiting_rows = NEW(uint32_t, auction->widest_wave);
    auction->scanners = scanners_new(problem->grid, &auction->seats.prices,
                                     threads_for(batches_of(auction->widest_wave)));
    return auction;
}

/* How many more seats the row may take in this column. */
static inline uint32_t room_at(const Auction *auction, const Candidate *candidate)
{
    uint32_t held = candidate->lot == NO_LOT ? 0 : auction->seats.lots[candidate->lot].quantity;
    bool outside = candidate->column == auction->problem.grid->matrix.columns;
    return (outside ? (uint32_t)MAX_CAPACITY : auction->problem.pair_capacity) - held;
}

/* A stale list may be this far below its bound. Large lots need exact choices to not go in circles.
 */
static inline int64_t list_tolerance(const Auction *auction)
{
    return auction->single_seats ? auction->epsilon : 0;
}

typedef struct {
    uint32_t slot;
    int64_t best, second;
} Choice;

static inline Choice choose(const Auction *auction, const CandidateList *list)
{
    const Prices prices = auction->seats.prices;
    Choice choice = {0, NO_SCORE, NO_SCORE};
    for (uint32_t slot = 0; slot < list->count; slot++) {
        const Candidate *candidate = &list->items[slot];
        int64_t price = price_of(&prices, candidate->column), net = candidate->score - price;
        if (candidate->lot != NO_LOT) {
            if (room_at(auction, candidate) == 0)
                continue;
            /* On a tie, defend a lot that is next to be evicted, or two rows could swap for ever.
             */
            if (net == choice.best && auction->seats.bids[candidate->lot].key <= price)
                choice.slot = slot;
        }
        int64_t lesser = LESSER(net, choice.best);
        choice.second = GREATER(choice.second, lesser);
        choice.slot = net > choice.best ? slot : choice.slot;
        choice.best = GREATER(choice.best, net);
    }
    return choice;
}

/* Bids until the row has placed its supply; false if its list has run out first. */
static bool place(Auction *auction, uint32_t row)
{
    Bidder *bidder = &auction->bidders[row];
    while (bidder->unplaced > 0) {
        Choice choice = choose(auction, &bidder->list);
        if (choice.best == NO_SCORE || choice.best < bidder->list.bound - list_tolerance(auction))
            return false;
        Candidate *candidate = &bidder->list.items[choice.slot];
        int64_t rival = GREATER(choice.second, bidder->list.bound);
        int64_t lead = rival < choice.best - auction->largest_raise
                           ? auction->largest_raise
                           : GREATER(choice.best - rival, 0);
        int64_t bid = price_of(&auction->seats.prices, candidate->column) +
                      (lead & -auction->epsilon) + auction->epsilon;
        uint32_t quantity = LESSER(bidder->unplaced, room_at(auction, candidate));
        bidder->unplaced -= quantity;
        seats_take(&auction->seats, row, candidate, choice.slot, quantity, bid);
        auction->bids++;
        if (!auction->single_seats)
            check_cancel();
    }
    bidder->waiting = false;
    return true;
}

static uint32_t columns_wanted(const Auction *auction, uint32_t row)
{
    return auction->list_length +
           LESSER((auction->bidders[row].unplaced - 1) / auction->problem.pair_capacity,
                  MOST_CANDIDATES - auction->list_length);
}

static void scan_row(const Auction *auction, Scanner *scanner, uint32_t place, uint32_t row)
{
    CandidateList *list = &auction->bidders[row].list;
    scanner_refill(scanner, place, row, columns_wanted(auction, row), list_tolerance(auction),
                   list);
    for (uint32_t slot = 0; slot < list->count; slot++)
        if (list->items[slot].lot != NO_LOT)
            auction->seats.lots[list->items[slot].lot].slot = slot;
}

typedef struct {
    const Auction *auction;
    uint32_t count;
    int64_t first_depth, last_depth; /* so that no batch depends on what its thread did before */
} Wave;

static void scan_batch(void *context, uint32_t batch, uint32_t thread)
{
    Wave *wave = context;
    Scanner scanner = wave->auction->scanners[thread];
    uint32_t first = batch * SEARCH_BATCH,
             count = LESSER(wave->count - first, (uint32_t)SEARCH_BATCH);
    const uint32_t *rows = wave->auction->waiting_rows + first;
    scanner.latest_depth = wave->first_depth;
    scanner_prepare(&scanner, rows, count);
    for (uint32_t i = 0; i < count; i++)
        scan_row(wave->auction, &scanner, i, rows[i]);
    if (first + count == wave->count)
        wave->last_depth = scanner.latest_depth;
}

/* Rows that all want the same columns must see each other's bids, so a lone batch bids as it goes.
 */
static void scan_and_place(Auction *auction, uint32_t count)
{
    const uint32_t *rows = auction->waiting_rows;
    bool together = count > SEARCH_BATCH;
    if (together) {
        Wave wave = {auction, count, auction->scanners->latest_depth, 0};
        for (uint32_t i = 0; i < count; i++)
            list_make_room(auction->problem.grid, rows[i], columns_wanted(auction, rows[i]),
                           &auction->bidders[rows[i]].list);
        run_tasks(scan_batch, &wave, batches_of(count));
        auction->scanners->latest_depth = wave.last_depth;
    } else {
        scanner_prepare(auction->scanners, rows, count);
    }
    uint32_t stale = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (!together)
            scan_row(auction, auction->scanners, i, rows[i]);
        if (!place(auction, rows[i])) {
            enqueue(auction, rows[i]);
            stale++;
        }
    }
    auction->scans += count;
    auction->wave = stale > count / 8
                        ? GREATER(auction->wave / 4, (uint32_t)SEARCH_BATCH / 4)
                        : LESSER(auction->wave + auction->wave / 8, auction->widest_wave);
}

int64_t auction_profit(const Auction *auction, uint32_t row)
{
    const CandidateList *list = &auction->bidders[row].list;
    int64_t worst = UNSCANNED;
    for (uint32_t slot = 0; slot < list->count; slot++)
        if (list->items[slot].lot != NO_LOT)
            worst = LESSER(worst, list->items[slot].score -
                                      price_of(&auction->seats.prices, list->items[slot].column));
    return worst;
}

static void restart(Auction *auction)
{
    Seats *seats = &auction->seats;
    for (uint32_t i = 0; i < seats->lot_count; i++) {
        const Lot *lot = &seats->lots[i];
        if (lot->quantity > 0 && lot->row != RESERVE_ROW)
            auction->bidders[lot->row].list.items[lot->slot].lot = NO_LOT;
        check_cancel_at(i);
    }
    seats_vacate(seats);
    if (auction->reserves)
        reserves_restart(auction->reserves);
    auction->queue_head = auction->queue_length = 0;
    for (uint32_t row = 0; row < auction->problem.grid->matrix.rows; row++) {
        auction->bidders[row].unplaced = auction->problem.supply[row];
        enqueue(auction, row);
        check_cancel_at(row);
    }
}

static double work_done(const Auction *auction)
{
    return auction->bids + BIDS_A_SCAN * auction->scans;
}

static bool is_hopeless(const Auction *auction)
{
    return auction->reserves &&
           (double)auction->seats.highest_price > HOPELESS_RANGES * (double)auction->range;
}

static bool run_phase(Auction *auction, int64_t epsilon, double budget)
{
    uint32_t scan_count = 0, rows = auction->problem.grid->matrix.rows;
    double next_shortcut = auction->single_seats ? BIDS_BEFORE_SHORTCUTS * (rows + 16) : INFINITY;
    auction->bids = auction->scans = 0;
    auction->epsilon = epsilon;
    auction->wave = auction->widest_wave;
    restart(auction);
    for (size_t step = 0; work_done(auction) < budget && !is_hopeless(auction); step++) {
        if (step % 1024 == 0)
            report_progress("matching", log2((double)auction->range / (double)epsilon),
                            log2((double)auction->range + 1));
        if (auction->bids > next_shortcut && auction->queue_length > 0 && scan_count == 0) {
            raise_along_shortest_paths(auction);
            next_shortcut = auction->bids + BIDS_BETWEEN_SHORTCUTS * (rows + 16);
        } else if (auction->queue_length > 0 &&
                   scan_count < GREATER(auction->wave / SEARCH_BATCH, 1U) * SEARCH_BATCH) {
            uint32_t row = dequeue(auction);
            if (!place(auction, row))
                auction->waiting_rows[scan_count++] = row;
        } else if (scan_count > 0) {
            scan_and_place(auction, scan_count);
            scan_count = 0;
        } else if (auction->seats.unplaced_idle > 0) {
            seats_place_idle(&auction->seats);
        } else if (auction->reserves && !reserves_are_placed(auction->reserves)) {
            reserves_bid(auction->reserves, epsilon, auction->largest_raise);
            auction->bids++;
        } else {
            return true;
        }
    }
    return false;
}

bool auction_run_phase(Auction *auction, int64_t epsilon, double work_per_row)
{
    double budget = work_per_row * (auction->problem.grid->matrix.rows + 16);
    bool placed = run_phase(auction, epsilon, fmin(budget, auction->patience));
    auction->patience -= work_done(auction);
    auction->gave_up = !placed && (auction->patience <= 0 || is_hopeless(auction));
    return placed;
}
