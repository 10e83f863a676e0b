#include "match/sized/search.h"

#include <math.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/sort.h"

enum { CANDIDATES = 6, LONGEST_CHAIN = 3, THRESHOLDS = 1024, POLISHING_EPOCHS = 40 };
/* In tries for each item: between two changes of the penalties; and of one cooling. */
static const double EPOCH = 10, COOLING = 1e5;
/* The temperatures, over the prices' regret. */
static const double FIRST_HEAT = 0.3, LAST_HEAT = 0.03;
static const double PENALTY_STEP = 0.05;

typedef struct {
    int64_t excess; /* the load less the capacity */
    int64_t extra;  /* the items less the seats */
    Price penalty;  /* on these, beyond the prices */
    uint32_t *items, count, room;
} Bin;

typedef struct {
    const Packing *packing;
    const Price *prices;
    Bin *bins;
    /* By item. */
    const Option **chosen, *(*candidates)[CANDIDATES];
    uint32_t *job_of, *place;
    bool *changed;
    uint32_t *changes, change_count; /* since the best solution was noted */
    uint32_t overfull;
    double cost;
    Random random;
    Solution *best;
} Search;

static inline bool is_over(const Bin *bin)
{
    return bin->excess > 0 || bin->extra > 0;
}

static inline double penalty_of(const Search *search, uint32_t worker, int64_t excess,
                                int64_t extra)
{
    const Price *price = &search->prices[worker], *more = &search->bins[worker].penalty;
    return (double)GREATER(excess, 0) * (price->of_size + more->of_size) +
           (double)GREATER(extra, 0) * (price->of_seat + more->of_seat);
}

static void add_to_bin(Search *search, const Option *option, int64_t sign)
{
    Bin *bin = &search->bins[option->worker];
    search->overfull -= is_over(bin);
    bin->excess += sign * option->size;
    bin->extra += sign;
    search->overfull += is_over(bin);
    search->cost += (double)sign * option->cost;
}

static void move_item(Search *search, uint32_t item, const Option *option)
{
    if (search->chosen[item]) {
        Bin *from = &search->bins[search->chosen[item]->worker];
        search->place[from->items[search->place[item]] = from->items[--from->count]] =
            search->place[item];
        add_to_bin(search, search->chosen[item], -1);
    }
    Bin *to = &search->bins[option->worker];
    if (to->count == to->room)
        to->items = RESIZE(uint32_t, to->items, to->room = 2 * to->room + 8);
    to->items[search->place[item] = to->count++] = item;
    add_to_bin(search, search->chosen[item] = option, 1);
    if (!search->changed[item])
        search->changed[search->changes[search->change_count++] = item] = true;
}

static void note_if_best(Search *search)
{
    Solution *best = search->best;
    uint32_t open = search->bins[open_worker(search->packing)].count;
    if (search->overfull > 0 || open > best->open ||
        (open == best->open && search->cost >= best->cost - search->packing->tie / 2))
        return;
    best->open = open;
    best->cost = search->cost;
    for (; search->change_count > 0;
         search->changed[search->changes[search->change_count]] = false) {
        uint32_t item = search->changes[--search->change_count];
        best->chosen[item] = search->chosen[item];
    }
}

/* False if the worker has another seat of the item's job, or the option is closed. */
static inline bool may_choose(const Search *search, uint32_t item, const Option *option)
{
    const Packing *packing = search->packing;
    if (!option || option == search->chosen[item] || isinf(option->cost))
        return false;
    uint32_t job = search->job_of[item];
    for (uint32_t other = packing->first_item[job]; other < packing->first_item[job + 1]; other++)
        if (search->chosen[other] == option && option->worker != open_worker(packing))
            return false;
    return true;
}

static inline uint32_t below(uint64_t *bits, uint32_t bound)
{
    __uint128_t product = (__uint128_t)*bits * bound;
    *bits = (uint64_t)product;
    return (uint32_t)(product >> 64);
}

/* Mostly one of its cheapest. */
static inline const Option *some_option(const Search *search, uint32_t item, uint64_t *bits)
{
    const Packing *packing = search->packing;
    uint32_t choice = below(bits, 4 * CANDIDATES + 1), job = search->job_of[item];
    if (choice < 4 * CANDIDATES)
        return search->candidates[item][LESSER(choice / 4, below(bits, CANDIDATES))];
    return packing->options + packing->start[job] +
           below(bits, (uint32_t)(packing->start[job + 1] - packing->start[job]));
}

/*
 * Moves an item, which may eject another, and so on. At each link, the chain may end there, or
 * close with the last item going where the first was. It takes the first of these that costs less
 * than the threshold.
 */
static void try_chain(Search *search, double threshold)
{
    uint64_t bits = random_bits(&search->random);
    uint32_t items[LONGEST_CHAIN] = {below(&bits, search->packing->items)};
    const Option *options[LONGEST_CHAIN], *left = search->chosen[items[0]];
    uint32_t home = left->worker, length = 0;
    const Bin *first = &search->bins[home];
    double at_home = penalty_of(search, home, first->excess - left->size, first->extra - 1),
           change = -left->cost - penalty_of(search, home, first->excess, first->extra);
    for (uint32_t link = 0; length == 0 && link + 1 < LONGEST_CHAIN; link++) {
        const Option *option = options[link] = some_option(search, items[link], &bits);
        if (!may_choose(search, items[link], option) || option->worker == home)
            return;
        uint32_t worker = option->worker;
        const Bin *bin = &search->bins[worker];
        change += option->cost - penalty_of(search, worker, bin->excess, bin->extra);
        if (change + at_home +
                penalty_of(search, worker, bin->excess + option->size, bin->extra + 1) <
            threshold) {
            length = link + 1;
            break;
        }
        if (bin->count == 0)
            return;
        bits = random_bits(&search->random);
        uint32_t ejected = items[link + 1] = bin->items[below(&bits, bin->count)];
        const Option *had = search->chosen[ejected],
                     *back = options[link + 1] =
                         option_with(search->packing, search->job_of[ejected], home);
        change += penalty_of(search, worker, bin->excess + option->size - had->size, bin->extra) -
                  had->cost;
        if (back &&
            change + back->cost +
                    penalty_of(search, home, first->excess - left->size + back->size,
                               first->extra) <
                threshold &&
            may_choose(search, ejected, back))
            length = link + 2;
    }
    for (uint32_t link = 0; link < length; link++)
        move_item(search, items[link], options[link]);
    if (length > 0)
        note_if_best(search);
}

/* Each worker is to be over for this share of the time. */
static void adapt_penalties(Search *search, double share, double heat, double mean_size)
{
    double up = 1 + PENALTY_STEP, down = pow(up, -share / (1 - share));
    for (Bin *bin = search->bins; bin < search->bins + search->packing->workers; bin++) {
        bin->penalty.of_size = clamp(bin->penalty.of_size * (bin->excess > 0 ? up : down),
                                     0.01 * heat / mean_size, 1e9 * heat / mean_size);
        bin->penalty.of_seat =
            clamp(bin->penalty.of_seat * (bin->extra > 0 ? up : down), 0.01 * heat, 1e9 * heat);
    }
}

/* Among equals, each item has its own. */
static void list_candidates(Search *search, double heat)
{
    const Packing *packing = search->packing;
    Shortlist cheapest = shortlist_new(CANDIDATES);
    for (uint32_t item = 0; item < packing->items; item++) {
        uint32_t job = search->job_of[item];
        shortlist_restart(&cheapest, CANDIDATES);
        for (size_t at = packing->start[job]; at < packing->start[job + 1]; at++)
            if (isfinite(packing->options[at].cost))
                shortlist_offer(&cheapest,
                                descending_key(-priced_cost(&packing->options[at], search->prices) -
                                               heat * random_uniform(&search->random)),
                                at);
        shortlist_sort(&cheapest);
        for (size_t at = 0; at < CANDIDATES; at++)
            search->candidates[item][at] =
                &packing->options[cheapest.items[at % cheapest.count].index];
        check_cancel_at((size_t)item * 64 + 63);
    }
}

/* A job with several seats starts as it is in the best solution, and any other where it is
 * cheapest. */
static void start_at_prices(Search *search)
{
    const Packing *packing = search->packing;
    for (uint32_t item = 0; item < packing->items; item++) {
        uint32_t job = search->job_of[item];
        move_item(search, item,
                  packing->first_item[job + 1] - packing->first_item[job] > 1
                      ? search->best->chosen[item]
                      : search->candidates[item][0]);
    }
}

static void start_at_best(Search *search)
{
    for (uint32_t item = 0; item < search->packing->items; item++)
        if (search->chosen[item] != search->best->chosen[item])
            move_item(search, item, search->best->chosen[item]);
}

static Search search_new(const Packing *packing, const Prices *prices, Solution *best)
{
    uint32_t items = packing->items;
    Search search = {.packing = packing,
                     .prices = prices->by_worker,
                     .bins = NEW_ZEROED(Bin, packing->workers),
                     .chosen = NEW_ZEROED(const Option *, items),
                     .candidates = allocate(items, sizeof *search.candidates),
                     .job_of = NEW(uint32_t, items),
                     .place = NEW(uint32_t, items),
                     .changed = NEW_ZEROED(bool, items),
                     .changes = NEW(uint32_t, items),
                     .random = random_stream(0, STREAM_PROPOSAL, 0),
                     .best = best};
    for (uint32_t worker = 0; worker < packing->workers; worker++)
        search.bins[worker] = (Bin){.excess = -packing->capacities[worker],
                                    .extra = -(int64_t)packing->seats[worker]};
    for (uint32_t job = 0; job < packing->jobs; job++)
        for (uint32_t item = packing->first_item[job]; item < packing->first_item[job + 1]; item++)
            search.job_of[item] = job;
    return search;
}

static void run_epoch(Search *search, double tries, double heat, const float *thresholds)
{
    uint32_t first = random_below(&search->random, THRESHOLDS);
    for (size_t try = 0; (double)try < tries; try++) {
        try_chain(search, heat * thresholds[(first + try) % THRESHOLDS] - search->packing->tie / 2);
        check_cancel_at(try);
    }
}

void search_packings(const Packing *packing, const Prices *prices, double work, double enough,
                     Solution *best)
{
    Scope scope = scope_open();
    Search search = search_new(packing, prices, best);
    double items = packing->items, regret = prices->regret, mean_size = 1;
    float thresholds[THRESHOLDS];
    for (size_t at = 0; at < THRESHOLDS; at++)
        thresholds[at] = -logf((float)random_uniform(&search.random));
    list_candidates(&search, LAST_HEAT * regret);
    start_at_prices(&search);
    note_if_best(&search);
    for (uint32_t item = 0; item < packing->items; item++)
        mean_size += (double)search.chosen[item]->size / items;
    for (uint32_t worker = 0; worker < packing->workers; worker++)
        search.bins[worker].penalty = (Price){regret / mean_size, regret};
    uint32_t coolings = (uint32_t)ceil(work / (COOLING * items)),
             epochs = (uint32_t)ceil(work / coolings / (EPOCH * items));

    for (uint32_t cooling = 0; cooling < coolings; cooling++)
        for (uint32_t epoch = 0; epoch < epochs && best->cost > enough; epoch++) {
            report_progress("packing", cooling * epochs + epoch, coolings * epochs);
            double heat = regret * FIRST_HEAT * pow(LAST_HEAT / FIRST_HEAT, (double)epoch / epochs);
            run_epoch(&search, EPOCH * items, heat, thresholds);
            adapt_penalties(&search, fmin(1.0 / packing->workers, 0.4), heat, mean_size);
        }
    /* Whoever is still over is made to give way; and then the best is polished, with nobody over.
     */
    for (int round = 0; round < 2 * POLISHING_EPOCHS && best->cost > enough; round++) {
        if (round == POLISHING_EPOCHS)
            start_at_best(&search);
        for (Bin *bin = search.bins; bin < search.bins + packing->workers; bin++) {
            double times = round == POLISHING_EPOCHS ? 1e30 : is_over(bin) ? 1.5 : 1;
            bin->penalty = (Price){times * bin->penalty.of_size, times * bin->penalty.of_seat};
        }
        run_epoch(&search, EPOCH * items, round < POLISHING_EPOCHS ? regret * LAST_HEAT : 0,
                  thresholds);
    }
    scope_close(scope);
}
