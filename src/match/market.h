/* Who takes part in a matching, with how many seats, and which pairs may be made. */
#ifndef MATCHMC_MARKET_H
#define MATCHMC_MARKET_H

#include "data/id_table.h"
#include "data/model.h"

#define MAX_CAPACITY INT32_MAX

/* One side of a market, as the user names it. */
typedef struct {
    bool everyone; /* whom the scores know, each with `capacity` */
    uint32_t capacity;
    Ids ids; /* or else these, with `capacities` */
    const uint32_t *capacities;
} Roster;

static inline Roster roster_of_everyone(uint32_t capacity)
{
    return (Roster){.everyone = true, .capacity = capacity};
}

/* All zeros is an empty one. */
typedef struct {
    IdTable ids;
    uint32_t *capacities;
} RosterBuilder;

/* False if the id is there already. */
bool roster_add(RosterBuilder *builder, Id id, uint32_t capacity);
Roster roster_finish(const RosterBuilder *builder);

typedef struct {
    Roster roster[SIDES];
    const Pairs *allowed, *forbidden; /* either may be NULL */
} MarketTerms;

/* Everyone, one seat each, any pair. */
MarketTerms open_terms(void);

/* Exactly one of the two is set. */
typedef struct {
    const Model *model;
    const Pairs *pairs;
} Scores;

const Ids *scores_ids(Scores scores);

/* Only those with a seat. */
typedef struct {
    Ids ids[SIDES];
    const uint32_t *capacity[SIDES];
    const Pairs *allowed, *forbidden;
} Market;

/* `known` is who "everyone" means. */
Market market_of(const MarketTerms *terms, const Ids known[SIDES]);
/* "Everyone" is whom either of the scores knows. */
Market market_of_both(const MarketTerms *terms, const Scores scores[SIDES]);

/* Scores, or a set of pairs, addressed by a market's indices. */
typedef struct {
    Scores scores;
    const uint32_t *index[SIDES];
} Lookup;

Lookup lookup_of(Scores scores, const Ids ids[SIDES]);
/* The pair's cell among the pairs, or NO_CELL. Not for a model. */
uint32_t lookup_cell(const Lookup *lookup, uint32_t worker, uint32_t job);
/* -INFINITY if the pair has no score. */
double lookup_score(const Lookup *lookup, uint32_t worker, uint32_t job);

/* A pair must be in `allowed` and not in `forbidden`, where those exist. */
typedef struct {
    Lookup allowed, forbidden;
} Rules;

Rules rules_of(const Market *market);
bool rules_permit(const Rules *rules, uint32_t worker, uint32_t job);

typedef struct {
    uint32_t id[SIDES]; /* indices in the market */
    uint32_t quantity;
} Match;

typedef struct {
    Match *matches;
    size_t count, capacity;
} Matching;

/* `row` is an index on row_side, and `column` one on the other side. */
void matching_add(Matching *matching, int row_side, uint32_t row, uint32_t column,
                  uint32_t quantity);
/* By worker, then job. */
void matching_sort(Matching *matching);

#endif
