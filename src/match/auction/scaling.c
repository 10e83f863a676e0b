/* Nothing here bears on the result's total, only on how soon it is reached. */
#include "match/auction/scaling.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"
#include "match/auction/levels.h"
#include "match/auction/sample.h"

/* Epsilon is a power of two. */
enum { WIDENING = 16, MOST_EPSILONS_A_RAISE = 256, CROWD_EPSILONS = 3, CROWD_HEADROOM = 2 };
/* After its first. Its prices are then far closer than the sample is to the whole. */
enum { SAMPLE_PHASES = 2 };
/* From a sample's prices, a lead is this many epsilons. More take more bids; fewer, more scans. */
enum { LEAD_EPSILONS = 8 };
/* An attempt at a first phase gives up after the work of this many bids a row. */
static const double TIED_ATTEMPT = 24, SHORT_ATTEMPT = 60, CLOSE_ATTEMPT = 150, LONG_ATTEMPT = 400;
static const double MANY_TIED = 0.25; /* of the rows */

/* How near the final prices the opening ones are. */
typedef enum { OPENING_ROUGH, OPENING_CLOSE, OPENING_EXACT } Opening;

/* NOLINTNEXTLINE(misc-no-recursion): each sample has at most half the rows */
static Opening open_prices(Auction *auction, int64_t finest)
{
    const Grid *grid = auction->problem.grid;
    Scope scope = scope_open();
    double *levels = sorted_levels(auction);
    const Transport *smaller = levels ? NULL : sample_of(auction);
    Opening opening = levels ? OPENING_EXACT : OPENING_ROUGH;
    if (smaller) {
        Auction *sample = auction_new(smaller);
        auction_open(sample, finest);
        for (int phase = 0; phase < SAMPLE_PHASES && sample->epsilon > finest && !sample->gave_up;
             phase++)
            auction_narrow(sample, finest);
        levels = sampled_levels(sample, grid);
        opening = levels ? OPENING_CLOSE : OPENING_ROUGH;
    } else if (!levels && auction->demand == grid->matrix.rows) {
        levels = average_levels(grid);
    }
    if (levels)
        set_opening_prices(auction, levels,
                           grid->matrix.columns + (smaller && smaller->outside_capacity > 0));
    scope_close(scope);
    return opening;
}

/* What a sample of rows sees at the opening prices. */
typedef struct {
    double tied_share;  /* of the rows whose two best columns are equally good */
    double lead;        /* the mean lead of a list's best column over its worst */
    int64_t usual_lead; /* the same by its digits, which a few large rows do not sway */
} Survey;

static Survey survey(Auction *auction)
{
    uint32_t rows[SEARCH_BATCH] = {0},
             count = LESSER(auction->problem.grid->matrix.rows, (uint32_t)SEARCH_BATCH);
    for (uint32_t i = 0; i < count; i++)
        rows[i] = (uint32_t)(((uint64_t)i * auction->problem.grid->matrix.rows +
                              mix_bits(i) % (auction->problem.grid->matrix.rows - count + 1)) /
                             count);
    scanner_prepare(auction->scanners, rows, count);
    Survey seen = {0};
    uint32_t digits = 0;
    for (uint32_t i = 0; i < count; i++) {
        CandidateList *list = &auction->bidders[rows[i]].list;
        list->depth = ANY_DEPTH;
        scanner_refill(auction->scanners, i, rows[i], USUAL_CANDIDATES, 0, list);
        int64_t best = NO_SCORE, worst = UNSCANNED, ties = 0;
        for (const Candidate *item = list->items; item < list->items + list->count; item++) {
            int64_t net = item->score - price_of(&auction->seats.prices, item->column);
            ties = net > best ? 0 : ties + (net == best);
            best = GREATER(best, net);
            worst = LESSER(worst, net);
        }
        seen.tied_share += (ties > 0) / (double)count;
        seen.lead += (double)(best - worst) / count;
        digits += 64 - __builtin_clzll((uint64_t)(best - worst) | 1);
    }
    seen.usual_lead = (int64_t)1 << digits / GREATER(count, 1) >> 1;
    return seen;
}

static int64_t power_of_two_below(double value)
{
    return value < 1 ? 1 : (int64_t)1 << ilogb(value);
}

/* Rows with several seats go in circles unless epsilon divides every price. */
static bool try_phase(Auction *auction, int64_t epsilon, double work_per_row)
{
    Seats *seats = &auction->seats;
    for (uint32_t j = 0; !auction->single_seats && j < seats->column_count; j++) {
        seats_set_price(seats, j, (seats->prices.own[j] + epsilon - 1) & -epsilon);
        check_cancel_at(j);
    }
    if (!auction->single_seats)
        seats->prices.floor = (seats->prices.floor + epsilon - 1) & -epsilon;
    return auction_run_phase(auction, epsilon, work_per_row);
}

static int64_t first_epsilon(const Auction *auction, Opening opening, Survey seen, int64_t widest)
{
    const ScoreMatrix *matrix = &auction->problem.grid->matrix;
    if (auction->many_ties)
        return widest;
    /* The more seats a column has, the more rows vouch for its price. */
    if (opening != OPENING_ROUGH)
        return GREATER(seen.usual_lead / LEAD_EPSILONS >>
                           ilogb(1 + (double)auction->demand / matrix->columns) / 3,
                       1);
    /*
     * Rows of a low-rank matrix want the same columns, however small their leads. But under a link,
     * a few far scores can make the range, and it says little about the rest.
     */
    bool crowded = matrix->low_rank && matrix->tiles.scale.link == LINK_IDENTITY;
    return GREATER(power_of_two_below(seen.lead / 2), widest >> (crowded ? 4 : 12));
}

/* NOLINTNEXTLINE(misc-no-recursion): through open_prices() */
void auction_open(Auction *auction, int64_t finest)
{
    finest = power_of_two_below((double)finest);
    Opening opening = open_prices(auction, finest);
    int64_t widest = GREATER(power_of_two_below((double)auction->range / NARROWING), finest);
    auction->largest_raise = auction->range;
    if (auction->single_seats || opening != OPENING_ROUGH || auction->reserves) {
        Survey seen = survey(auction);
        auction->many_ties = auction->single_seats && seen.tied_share >= MANY_TIED;
        /* Reserves would be outbid an epsilon at a time, and the simplex is good at ties. */
        if (auction->reserves && seen.tied_share >= MANY_TIED) {
            auction->gave_up = true;
            return;
        }
        if ((auction->many_ties || opening == OPENING_EXACT) &&
            try_phase(auction, finest, TIED_ATTEMPT))
            return;
        for (int64_t epsilon = GREATER(first_epsilon(auction, opening, seen, widest), finest);
             epsilon < widest; epsilon *= WIDENING)
            if (try_phase(auction, epsilon,
                          epsilon >= widest >> 4     ? LONG_ATTEMPT
                          : opening == OPENING_ROUGH ? SHORT_ATTEMPT
                                                     : CLOSE_ATTEMPT))
                return;
    }
    try_phase(auction, widest, INFINITY);
}

/*
 * Columns that many rows like equally end a phase within a few epsilon of one price, and the next
 * phase would bid them level one step and one scan at a time. Level the largest such crowd at once,
 * and a little high: then it is the few columns outside it that have to catch up.
 */
static void level_crowded_prices(Auction *auction)
{
    Seats *seats = &auction->seats;
    uint32_t count = seats->column_count, crowd = 0;
    Keyed *sorted = NEW(Keyed, 2 * (size_t)count);
    for (uint32_t j = 0; j < count; j++)
        sorted[j] = (Keyed){(uint64_t)price_of(&seats->prices, j), {j}};
    sort_keyed(sorted, sorted + count, count, NULL);
    const Keyed *cheapest = sorted;
    for (uint32_t low = 0, high = 0; high < count; high++) {
        while (sorted[high].key - sorted[low].key > (uint64_t)(CROWD_EPSILONS * auction->epsilon))
            low++;
        if (high - low + 1 > crowd) {
            crowd = high - low + 1;
            cheapest = sorted + low;
        }
    }
    for (uint32_t i = 0; crowd > count / 16 && i < crowd; i++)
        if (seats->columns[cheapest[i].index].idle == 0)
            seats_set_price(seats, (uint32_t)cheapest[i].index,
                            (int64_t)cheapest[crowd - 1].key + CROWD_HEADROOM * auction->epsilon);
    release(sorted);
}

void auction_narrow(Auction *auction, int64_t finest)
{
    if (auction->many_ties)
        level_crowded_prices(auction);
    int64_t epsilon = GREATER(auction->epsilon / NARROWING, power_of_two_below((double)finest));
    auction->largest_raise = LESSER(auction->range, MOST_EPSILONS_A_RAISE * epsilon);
    auction_run_phase(auction, epsilon, INFINITY);
}
