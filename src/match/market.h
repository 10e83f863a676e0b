/* Who takes part in a matching, with how many seats, and which pairs may be made. */
#ifndef MATCHMC_MARKET_H
#define MATCHMC_MARKET_H

#include "data/changes.h"
#include "match/roster.h"

typedef struct {
    Roster roster[SIDES];
    const Pairs *allowed, *forbidden, *required; /* each may be NULL */
} MarketTerms;

/* Everyone, one seat each, any pair. */
MarketTerms open_terms(void);

/* Exactly one of the two is set. */
typedef struct {
    const Model *model;
    const Pairs *pairs;
} Scores;

const Ids *scores_ids(Scores scores);

/* Only those with a seat, unless it has rules. */
typedef struct {
    Ids ids[SIDES];
    const uint32_t *capacity[SIDES];
    const Pairs *allowed, *forbidden, *required;
    Quotas quotas[SIDES];
    const double *tie_breaks[SIDES]; /* or NULL */
} Market;

/* Minimums, groups or required pairs. */
bool market_has_rules(const Market *market);
/* For a stable matching, which need not exist under them. */
void refuse_rules(const Market *market);

/* `known` is who "everyone" means. */
Market market_of(const MarketTerms *terms, const Ids known[SIDES]);
Market market_with_seatless(const MarketTerms *terms, const Ids known[SIDES]);
/* "Everyone" is whom either of the scores knows. */
Market market_of_both(const MarketTerms *terms, const Scores scores[SIDES]);

/* Scores, or a set of pairs, addressed by a market's indices. */
typedef struct {
    Scores scores;
    const uint32_t *index[SIDES];
    Changes changes;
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
/* By job, then worker. */
void matching_sort_by_job(Matching *matching);
/* A copy in the current scope; with an index, in the ids of another market. */
Matching matching_moved(Matching matching, const uint32_t *const index[SIDES]);

#endif
