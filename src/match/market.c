#include "match/market.h"

#include <math.h>

#include "base/memory.h"
#include "base/sort.h"

bool roster_add(RosterBuilder *builder, Id id, uint32_t capacity)
{
    IdKey key = id_key(id);
    uint32_t count = builder->ids.count;
    if (id_table_add(&builder->ids, &key) < count)
        return false;
    if ((count & (count - 1)) == 0)
        builder->capacities = RESIZE(uint32_t, builder->capacities, 2 * (size_t)count + 1);
    builder->capacities[count] = capacity;
    return true;
}

Roster roster_finish(const RosterBuilder *builder)
{
    uint32_t *place, *capacities = NEW(uint32_t, builder->ids.count);
    Ids ids = id_table_sorted(&builder->ids, &place);
    for (uint32_t i = 0; i < ids.count; i++) {
        capacities[place[i]] = builder->capacities[i];
        check_cancel_at(i);
    }
    return (Roster){.ids = ids, .capacities = capacities};
}

MarketTerms open_terms(void)
{
    return (MarketTerms){.roster = {roster_of_everyone(1), roster_of_everyone(1)}};
}

const Ids *scores_ids(Scores scores)
{
    return scores.model ? scores.model->ids : scores.pairs->ids;
}

Market market_of(const MarketTerms *terms, const Ids known[SIDES])
{
    Market market = {.allowed = terms->allowed, .forbidden = terms->forbidden};
    for (int side = 0; side < SIDES; side++) {
        const Roster *roster = &terms->roster[side];
        const Ids *ids = roster->everyone ? &known[side] : &roster->ids;
        uint32_t *capacity = NEW(uint32_t, ids->count), seated = 0;
        for (uint32_t i = 0; i < ids->count; i++) {
            capacity[seated] = roster->everyone ? roster->capacity : roster->capacities[i];
            seated += capacity[seated] > 0;
            check_cancel_at(i);
        }
        market.capacity[side] = capacity;
        market.ids[side] = seated == ids->count ? *ids
                           : seated == 0        ? ids_empty()
                                                : ids_filter(ids, roster->capacities);
    }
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
        scores, {ids_locate(&ids[WORKERS], &known[WORKERS]), ids_locate(&ids[JOBS], &known[JOBS])}};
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
                                                      lookup->index[JOBS][job]);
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

void matching_sort(Matching *matching)
{
    Keyed *items = NEW(Keyed, 2 * matching->count);
    for (size_t i = 0; i < matching->count; i++) {
        const Match *match = &matching->matches[i];
        items[i] = (Keyed){(uint64_t)match->id[WORKERS] << 32 | match->id[JOBS], {match->quantity}};
        check_cancel_at(i);
    }
    sort_keyed(items, items + matching->count, matching->count, NULL);
    for (size_t i = 0; i < matching->count; i++) {
        matching->matches[i] = (Match){{(uint32_t)(items[i].key >> 32), (uint32_t)items[i].key},
                                       (uint32_t)items[i].index};
        check_cancel_at(i);
    }
    release(items);
}
