/* Nothing here bears on the result's total, only on how soon it is reached. */
#include "match/auction/scaling.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

/* Epsilon is a power of two. */
enum { WIDENING = 16, MOST_EPSILONS_A_RAISE = 256, CROWD_EPSILONS = 3, CROWD_HEADROOM = 2 };
/* An attempt at a first phase gives up after the work of this many bids a row. */
static const double TIED_ATTEMPT = 24, SHORT_ATTEMPT = 60, LONG_ATTEMPT = 400;

/* Columns that the average row likes start dearer by just that much; only the needed ones do. */
static void set_opening_prices(Auction *auction)
{
    const Transport *problem = &auction->problem;
    const double *levels = auction->single_seats ? grid_column_levels(problem->grid) : NULL;
    if (!levels)
        return;
    const uint32_t *order = order_descending(levels, problem->grid->matrix.columns);
    uint32_t needed = 0;
    for (int64_t seats = 0; needed < problem->grid->matrix.columns && seats < auction->demand;
         needed++)
        seats += problem->capacity[order[needed]];
    for (uint32_t i = 0; i < needed; i++) {
        seats_set_price(&auction->seats, order[i],
                        (int64_t)(levels[order[i]] - levels[order[needed - 1]]));
        check_cancel_at(i);
    }
}

/* What a sample of rows sees at the opening prices. */
typedef struct {
    double tied_share; /* of the rows whose two best columns are equally good */
    double lead;       /* the mean lead of a list's best column over its worst */
} Survey;

static Survey survey(Auction *auction)
{
    uint32_t rows[PEAK_BATCH] = {0},
             count = LESSER(auction->problem.grid->matrix.rows, (uint32_t)PEAK_BATCH);
    for (uint32_t i = 0; i < count; i++)
        rows[i] = (uint32_t)((uint64_t)i * auction->problem.grid->matrix.rows / count);
    scanner_prepare(&auction->scanner, rows, count);
    Survey seen = {0, 0};
    for (uint32_t i = 0; i < count; i++) {
        CandidateList *list = &auction->bidders[rows[i]].list;
        scanner_refill(&auction->scanner, i, rows[i], USUAL_CANDIDATES, 0, list);
        int64_t best = NO_SCORE, worst = UNSCANNED, ties = 0;
        for (const Candidate *item = list->items; item < list->items + list->count; item++) {
            int64_t net = item->score - price_of(&auction->seats.prices, item->column);
            ties = net > best ? 0 : ties + (net == best);
            best = GREATER(best, net);
            worst = LESSER(worst, net);
        }
        seen.tied_share += (ties > 0) / (double)count;
        seen.lead += (double)(best - worst) / count;
    }
    return seen;
}

static int64_t power_of_two_below(double value)
{
    return value < 1 ? 1 : (int64_t)1 << ilogb(value);
}

void auction_open(Auction *auction, int64_t finest)
{
    set_opening_prices(auction);
    finest = power_of_two_below((double)finest);
    int64_t widest = GREATER(power_of_two_below((double)auction->range / NARROWING), finest);
    auction->largest_raise = auction->range;
    /* Rows with several seats start at the widest: epsilon must divide every price, or they circle.
     */
    if (auction->single_seats) {
        Survey seen = survey(auction);
        auction->many_ties = seen.tied_share >= 0.25;
        if (auction->many_ties && auction_run_phase(auction, finest, TIED_ATTEMPT))
            return;
        /*
         * Rows of a low-rank matrix want the same columns, however small their leads. But under a
         * link, a few far scores can make the range, and it says little about the rest.
         */
        const ScoreMatrix *matrix = &auction->problem.grid->matrix;
        bool crowded = matrix->low_rank && matrix->tiles.link == LINK_IDENTITY;
        int64_t least = auction->many_ties ? widest : widest >> (crowded ? 4 : 12);
        for (int64_t epsilon = GREATER(power_of_two_below(seen.lead / 2), GREATER(least, finest));
             epsilon < widest; epsilon *= WIDENING)
            if (auction_run_phase(auction, epsilon,
                                  epsilon < widest >> 4 ? SHORT_ATTEMPT : LONG_ATTEMPT))
                return;
    }
    auction_run_phase(auction, widest, INFINITY);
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
