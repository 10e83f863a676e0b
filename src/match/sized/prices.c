#include "match/sized/prices.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

enum { FEWEST_ROUNDS = 120, MOST_ROUNDS = 1500 };
/* In options read; and the temperatures, over the range of the costs. */
static const double WORK = 3e8, FIRST_HEAT = 0.1, LAST_HEAT = 2e-4;
/* In temperatures: an option that is dearer than the best by this much counts for nothing; and the
 * longest step of a price. */
static const double NEGLIGIBLE = 8, LONGEST_STEP = 1.5;

/* Of one worker's sizes, or of its seats: the expected load, and how fast a price lowers it. */
typedef struct {
    double load, slope;
} Demand;

typedef struct {
    const Packing *packing;
    Price *prices;
    Demand (*demands)[2];
    double *costs, *mean_sizes; /* of the job in hand; by worker */
    uint32_t *near;
    Shortlist cheapest;
    double heat, regret;
} Pricing;

static void add_demand(Pricing *pricing, const Option *option, double share, double slope)
{
    Demand *demand = pricing->demands[option->worker];
    double size = (double)option->size;
    demand[0] = (Demand){demand[0].load + share * size, demand[0].slope + slope * size * size};
    demand[1] = (Demand){demand[1].load + share, demand[1].slope + slope};
}

/* Returns its least cost. */
static double price_single_seat(Pricing *pricing, const Option *options, size_t count)
{
    double least = INFINITY, second = INFINITY, *costs = pricing->costs, sum = 0,
           reach = NEGLIGIBLE * pricing->heat;
    size_t near = 0;
    for (size_t at = 0; at < count; at++) {
        double cost = priced_cost(&options[at], pricing->prices);
        if (cost < least + reach || cost < second) {
            second = LESSER(second, GREATER(cost, least));
            least = LESSER(least, cost);
            pricing->near[near] = (uint32_t)at;
            costs[near++] = cost;
        }
    }
    for (size_t at = 0; at < near; at++)
        sum += costs[at] = costs[at] < least + reach
                               ? expf((float)((least - costs[at]) / pricing->heat))
                               : costs[at] == least;
    for (size_t at = 0; at < near; at++)
        add_demand(pricing, &options[pricing->near[at]], costs[at] / sum,
                   costs[at] / sum * (1 - costs[at] / sum));
    pricing->regret += isfinite(second) ? second - least : 0;
    return least;
}

/* Each worker may have one seat, and any number may stay open. These are not smoothed. */
static double price_seats(Pricing *pricing, const Option *options, size_t count, uint32_t seats)
{
    const Option *open = &options[count - 1];
    double of_open = priced_cost(open, pricing->prices), sum = 0;
    shortlist_restart(&pricing->cheapest, seats);
    for (size_t at = 0; at + 1 < count; at++)
        shortlist_offer(&pricing->cheapest,
                        descending_key(-priced_cost(&options[at], pricing->prices)), at);
    for (const Keyed *item = pricing->cheapest.items; item < pricing->cheapest.items + seats;
         item++) {
        double cost = -score_of_key(item->key);
        add_demand(pricing, cost < of_open ? &options[item->index] : open, 1, 0.25);
        sum += fmin(cost, of_open);
    }
    pricing->regret += seats * pricing->heat;
    return sum;
}

/* Returns the bound. */
static double price_jobs(Pricing *pricing)
{
    const Packing *packing = pricing->packing;
    double bound = 0, size = 0;
    memset(pricing->demands, 0, packing->workers * sizeof *pricing->demands);
    pricing->regret = 0;
    for (uint32_t job = 0; job < packing->jobs; job++) {
        uint32_t seats = packing->first_item[job + 1] - packing->first_item[job];
        const Option *options = packing->options + packing->start[job];
        size_t count = packing->start[job + 1] - packing->start[job];
        double cost = seats == 0   ? 0
                      : seats == 1 ? price_single_seat(pricing, options, count)
                                   : price_seats(pricing, options, count, seats);
        bound += cost;
        size += fabs(cost);
        check_cancel_at((size_t)job * 64 + 63);
    }
    for (uint32_t worker = 0; worker < packing->workers; worker++)
        bound -= pricing->prices[worker].of_size * (double)packing->capacities[worker] +
                 pricing->prices[worker].of_seat * packing->seats[worker];
    /* For the rounding of the sums, and of the sizes. */
    return bound - 1e-12 * size;
}

/* Half a step of Newton's, since all workers move at once. */
static void move_price(double *price, Demand demand, double limit, double unit, double heat)
{
    double step = (demand.load - limit) * unit / (2 * demand.slope + 1e-3 * unit * unit);
    *price = fmax(*price + heat * clamp(step, -LONGEST_STEP, LONGEST_STEP) / unit, 0);
}

static double *mean_sizes_of(const Packing *packing)
{
    double *means = NEW_ZEROED(double, packing->workers),
           *counts = NEW_ZEROED(double, packing->workers);
    for (size_t at = 0; at < packing->count; at++) {
        means[packing->options[at].worker] += (double)packing->options[at].size;
        counts[packing->options[at].worker]++;
        check_cancel_at(at);
    }
    for (uint32_t worker = 0; worker < packing->workers; worker++)
        means[worker] = fmax(means[worker] / (counts[worker] + 1e-9), 1);
    return means;
}

Prices prices_of(const Packing *packing, double range)
{
    uint32_t workers = packing->workers;
    Prices best = {NEW_ZEROED(Price, workers), -INFINITY, 0};
    Scope scope = scope_open();
    Pricing pricing = {packing,
                       NEW_ZEROED(Price, workers),
                       allocate(workers, sizeof *pricing.demands),
                       NEW(double, workers),
                       mean_sizes_of(packing),
                       NEW(uint32_t, workers),
                       shortlist_new(workers),
                       0,
                       0};
    uint32_t rounds = (uint32_t)clamp(WORK / (double)packing->count, FEWEST_ROUNDS, MOST_ROUNDS);
    for (uint32_t round = 0; round < rounds; round++) {
        report_progress("pricing the capacities", round, rounds);
        pricing.heat = range * FIRST_HEAT * pow(LAST_HEAT / FIRST_HEAT, round / (rounds - 1.0));
        double bound = price_jobs(&pricing);
        if (bound > best.bound)
            best = (Prices){memcpy(best.by_worker, pricing.prices, workers * sizeof(Price)), bound,
                            pricing.regret / packing->items};
        for (uint32_t worker = 0; worker < workers; worker++) {
            const Demand *demand = pricing.demands[worker];
            move_price(&pricing.prices[worker].of_size, demand[0],
                       (double)packing->capacities[worker],
                       demand[1].load > 0.1 ? fmax(demand[0].load / demand[1].load, 1)
                                            : pricing.mean_sizes[worker],
                       pricing.heat);
            move_price(&pricing.prices[worker].of_seat, demand[1], packing->seats[worker], 1,
                       pricing.heat);
        }
    }
    scope_close(scope);
    return best;
}
