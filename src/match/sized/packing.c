#include "match/sized/packing.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"
#include "match/sized/search.h"

/* In tries: for each pair of items, up to so many items; and at most. */
static const double WORK_A_PAIR = 2000, MOST_PARTNERS = 100, MOST_WORK = 5e7;
/* Of the costs' range, for each item: a gap that is not worth the search. */
static const double CLOSE_ENOUGH = 1e-6;

static double work_for(const Packing *packing)
{
    return fmin(WORK_A_PAIR * packing->items * fmin(packing->items + 4.0, MOST_PARTNERS),
                MOST_WORK);
}

static Option *open_option(const Packing *packing, uint32_t job)
{
    return &packing->options[packing->start[job + 1] - 1];
}

/* Each job goes where it takes the least room, and among such where it fits most tightly. */
static Solution greedy_solution(const Packing *packing, double sign)
{
    Solution solution = {NEW(const Option *, packing->items), 0, 0};
    int64_t *room = CLONE(int64_t, packing->capacities, packing->workers);
    uint32_t *seats = CLONE(uint32_t, packing->seats, packing->workers),
             *last_job = NEW_ZEROED(uint32_t, packing->workers);
    double *keys = NEW(double, packing->jobs);
    for (uint32_t job = 0; job < packing->jobs; job++) {
        double least = INFINITY;
        for (const Option *option = packing->options + packing->start[job];
             option < open_option(packing, job); option++)
            least = LESSER(least, (double)option->size);
        keys[job] = sign * least;
        check_cancel_at((size_t)job * 64 + 63);
    }
    for (const uint32_t *job = order_descending(keys, packing->jobs), *end = job + packing->jobs;
         job < end; job++)
        for (uint32_t item = packing->first_item[*job]; item < packing->first_item[*job + 1];
             item++) {
            const Option *open = open_option(packing, *job), *best = open;
            for (const Option *option = packing->options + packing->start[*job]; option < open;
                 option++)
                if (option->size <= room[option->worker] && seats[option->worker] > 0 &&
                    last_job[option->worker] != *job + 1 &&
                    (best == open || option->size < best->size ||
                     (option->size == best->size && room[option->worker] < room[best->worker])))
                    best = option;
            solution.chosen[item] = best;
            solution.open += best == open;
            room[best->worker] -= best->size;
            seats[best->worker]--;
            last_job[best->worker] = *job + 1;
            check_cancel_at((size_t)item * 64 + 63);
        }
    return solution;
}

static double cost_of(const Packing *packing, const Solution *solution)
{
    double cost = 0;
    for (uint32_t item = 0; item < packing->items; item++)
        cost += solution->chosen[item]->cost;
    return cost;
}

/* The same problem, in which only staying open costs anything. */
static Solution most_placed(const Packing *packing)
{
    Solution largest_first = greedy_solution(packing, 1),
             best = largest_first.open > 0 ? greedy_solution(packing, -1) : largest_first;
    best = largest_first.open < best.open ? largest_first : best;
    if (best.open == 0)
        return best;
    Scope scope = scope_open();
    Packing counting = *packing;
    counting.options = CLONE(Option, packing->options, packing->count);
    counting.tie = 0;
    counting.seats[open_worker(packing)] = packing->items;
    for (size_t at = 0; at < packing->count; at++) {
        counting.options[at].cost = counting.options[at].worker == open_worker(packing);
        check_cancel_at(at);
    }
    for (uint32_t item = 0; item < packing->items; item++)
        best.chosen[item] = counting.options + (best.chosen[item] - packing->options);
    best.cost = best.open;
    Prices prices = prices_of(&counting, 1);
    /* Where all fits but only just, the prices are 0, and say nothing of the temperature. */
    prices.regret = 0.5;
    search_packings(&counting, &prices, work_for(packing) / 2, ceil(prices.bound - 1e-6) + 0.5,
                    &best);
    for (uint32_t item = 0; item < packing->items; item++)
        best.chosen[item] = packing->options + (best.chosen[item] - counting.options);
    scope_close(scope);
    return best;
}

/* Staying open costs no more than any option, so just as many items stay open as may. */
static Prices prices_for(Packing *packing, uint32_t open, double range)
{
    packing->seats[open_worker(packing)] = open;
    for (uint32_t job = 0; job < packing->jobs; job++)
        open_option(packing, job)->cost = open > 0 ? packing->least - packing->tie : INFINITY;
    Prices prices = prices_of(packing, range);
    prices.regret = fmax(prices.regret, 1e-3 * range);
    return prices;
}

Matching pack(Packing *packing, double *gap)
{
    Matching matching = {0};
    *gap = 0;
    if (packing->items == 0)
        return matching;
    double range = packing->most > packing->least ? packing->most - packing->least
                                                  : fabs(packing->most) + 1,
           bound, ties = 0;
    Solution best = most_placed(packing);
    do {
        Prices prices = prices_for(packing, best.open, range);
        bound = prices.bound;
        best.cost = cost_of(packing, &best);
        search_packings(packing, &prices, work_for(packing),
                        bound + CLOSE_ENOUGH * range * packing->items *
                                    (packing->most > packing->least),
                        &best);
    } while (best.open < packing->seats[open_worker(packing)]);
    for (uint32_t job = 0; job < packing->jobs; job++)
        for (uint32_t item = packing->first_item[job]; item < packing->first_item[job + 1];
             item++) {
            uint32_t worker = best.chosen[item]->worker;
            ties += worker != open_worker(packing) && worker == packing->preferred[job];
            if (worker != open_worker(packing))
                matching_add(&matching, JOBS, job, worker, 1);
        }
    *gap = fmax(cost_of(packing, &best) + ties * packing->tie - bound, 0);
    *gap = packing->whole ? floor(*gap + 1e-6) : *gap;
    return matching;
}
