#include "match/market.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

MarketTerms open_terms(void)
{
    return (MarketTerms){.roster = {roster_of_everyone(1), roster_of_everyone(1)}};
}

const Ids *scores_ids(Scores scores)
{
    return scores.model ? scores.model->ids : scores.pairs->ids;
}

bool market_has_rules(const Market *market)
{
    const Quotas *quotas = market->quotas;
    return market->required || quotas[WORKERS].minimum || quotas[WORKERS].group ||
           quotas[JOBS].minimum || quotas[JOBS].group;
}

void refuse_rules(const Market *market)
{
    if (market_has_rules(market))
        fail(FAULT_ARGUMENT, "a stable matching need not exist under min_seats, group_seats or "
                             "group_min_seats; "
                             "leave them out, or use optimal_matching");
}

Market market_with_seatless(const MarketTerms *terms, const Ids known[SIDES])
{
    Market market = {
        .allowed = terms->allowed,
        .forbidden = terms->forbidden,
        .required = terms->required && pairs_count(terms->required) > 0 ? terms->required : NULL};
    for (int side = 0; side < SIDES; side++) {
        const Roster *roster = &terms->roster[side];
        market.ids[side] = roster->everyone ? known[side] : roster->ids;
        uint32_t *capacity = NEW(uint32_t, market.ids[side].count);
        for (uint32_t i = 0; i < market.ids[side].count; i++) {
            capacity[i] = roster->everyone ? roster->capacity : roster->capacities[i];
            check_cancel_at(i);
        }
        market.capacity[side] = capacity;
        market.quotas[side] = roster->quotas;
        market.tie_breaks[side] = roster->tie_breaks;
    }
    return market;
}

static void drop_seatless(Market *market, int side)
{
    uint32_t count = market->ids[side].count, seated = 0, *capacity = NEW(uint32_t, count);
    double *tie_breaks = market->tie_breaks[side] ? NEW(double, count) : NULL;
    for (uint32_t i = 0; i < count; i++) {
        capacity[seated] = market->capacity[side][i];
        if (tie_breaks)
            tie_breaks[seated] = market->tie_breaks[side][i];
        seated += capacity[seated] > 0;
        check_cancel_at(i);
    }
    if (seated < count)
        market->ids[side] = ids_filter(&market->ids[side], market->capacity[side]);
    market->capacity[side] = capacity;
    market->tie_breaks[side] = tie_breaks;
}

Market market_of(const MarketTerms *terms, const Ids known[SIDES])
{
    Market market = market_with_seatless(terms, known);
    for (int side = 0; side < SIDES && !market_has_rules(&market); side++)
        drop_seatless(&market, side);
    return market;
}

Market market_of_both(const MarketTerms *terms, const Scores scores[SIDES])
{
    const Ids *first = scores_ids(scores[WORKERS]), *second = scores_ids(scores[JOBS]);
    return market_of(terms, (Ids[]){ids_union(&first[WORKERS], &second[WORKERS]),
                                    ids_union(&first[JOBS], &second[JOBS])});
}

Lookup lookup_of(Scores scores, const Ids ids[SIDES])
{
    const Ids *known = scores_ids(scores);
    return (Lookup){
        scores,
        {ids_locate(&ids[WORKERS], &known[WORKERS]), ids_locate(&ids[JOBS], &known[JOBS])},
        changes_over(scores.model ? scores.model->changes : NULL, ids)};
}

uint32_t lookup_cell(const Lookup *lookup, uint32_t worker, uint32_t job)
{
    worker = lookup->index[WORKERS][worker];
    job = lookup->index[JOBS][job];
    return worker == NO_ID || job == NO_ID
               ? NO_CELL
               : pattern_find(&lookup->scores.pairs->pattern, worker, job);
}

double lookup_score(const Lookup *lookup, uint32_t worker, uint32_t job)
{
    const Model *model = lookup->scores.model;
    if (model)
        return model_is_empty(model) ? -INFINITY
                                     : model_estimate(model, lookup->index[WORKERS][worker],
                                                      lookup->index[JOBS][job]) +
                                           change_at(&lookup->changes, worker, job);
    uint32_t cell = lookup_cell(lookup, worker, job);
    return cell == NO_CELL ? -INFINITY : numbers_at(&lookup->scores.pairs->mean, cell);
}

Rules rules_of(const Market *market)
{
    Rules rules = {0};
    if (market->allowed)
        rules.allowed = lookup_of((Scores){.pairs = market->allowed}, market->ids);
    if (market->forbidden)
        rules.forbidden = lookup_of((Scores){.pairs = market->forbidden}, market->ids);
    return rules;
}

bool rules_permit(const Rules *rules, uint32_t worker, uint32_t job)
{
    return (!rules->allowed.scores.pairs || isfinite(lookup_score(&rules->allowed, worker, job))) &&
           (!rules->forbidden.scores.pairs ||
            !isfinite(lookup_score(&rules->forbidden, worker, job)));
}

void matching_add(Matching *matching, int row_side, uint32_t row, uint32_t column,
                  uint32_t quantity)
{
    if (matching->count == matching->capacity) {
        matching->capacity = 2 * matching->capacity + 64;
        matching->matches = RESIZE(Match, matching->matches, matching->capacity);
    }
    Match *match = &matching->matches[matching->count++];
    match->id[row_side] = row;
    match->id[!row_side] = column;
    match->quantity = quantity;
    check_cancel_at(matching->count);
}

static void sort_by(Matching *matching, int side)
{
    Keyed *items = NEW(Keyed, 2 * matching->count);
    for (size_t i = 0; i < matching->count; i++) {
        const Match *match = &matching->matches[i];
        items[i] = (Keyed){(uint64_t)match->id[side] << 32 | match->id[!side], {match->quantity}};
        check_cancel_at(i);
    }
    sort_keyed(items, items + matching->count, matching->count, NULL);
    for (size_t i = 0; i < matching->count; i++) {
        Match *match = &matching->matches[i];
        match->id[side] = (uint32_t)(items[i].key >> 32);
        match->id[!side] = (uint32_t)items[i].key;
        match->quantity = (uint32_t)items[i].index;
        check_cancel_at(i);
    }
    release(items);
}

void matching_sort(Matching *matching)
{
    sort_by(matching, WORKERS);
}

void matching_sort_by_job(Matching *matching)
{
    sort_by(matching, JOBS);
}

Matching matching_moved(Matching matching, const uint32_t *const index[SIDES])
{
    Match *matches = CLONE(Match, matching.matches, matching.count);
    for (size_t i = 0; index && i < matching.count; i++) {
        for (int side = 0; side < SIDES; side++)
            matches[i].id[side] = index[side][matches[i].id[side]];
        check_cancel_at(i);
    }
    return (Matching){matches, matching.count, matching.count};
}
