/* One side of a market, as the user names it. */
#ifndef MATCHMC_ROSTER_H
#define MATCHMC_ROSTER_H

#include "data/id_table.h"

#define MAX_CAPACITY INT32_MAX
#define NO_QUOTA UINT32_MAX

/* What a group's ids may have together. */
typedef struct {
    uint32_t seats, minimum; /* the seats may be NO_QUOTA */
} GroupLimits;

/* What a side's ids have besides their seats. An array that says nothing is NULL. */
typedef struct {
    const uint32_t *minimum, *group;
    Ids groups;
    const GroupLimits *limits; /* by group */
} Quotas;

static inline uint32_t quota_minimum(const Quotas *quotas, uint32_t id)
{
    return quotas->minimum ? quotas->minimum[id] : 0;
}

/* NO_ID for none. */
static inline uint32_t quota_group(const Quotas *quotas, uint32_t id)
{
    return quotas->group ? quotas->group[id] : NO_ID;
}

/* The sum of these seats over each group's ids. */
uint64_t *seats_by_group(const Quotas *quotas, const uint32_t *seats, uint32_t count);

typedef struct {
    bool everyone; /* whom the scores know, each with `capacity` */
    uint32_t capacity;
    Ids ids; /* or else these, with `capacities` */
    const uint32_t *capacities;
    Quotas quotas;
    const double *tie_breaks; /* or NULL */
} Roster;

static inline Roster roster_of_everyone(uint32_t capacity)
{
    return (Roster){.everyone = true, .capacity = capacity};
}

typedef struct {
    uint32_t seats, minimum, group;
    double tie_break;
} RosterEntry;

static inline RosterEntry entry_with_seats(uint32_t seats)
{
    return (RosterEntry){seats, 0, NO_ID, 0};
}

/* All zeros is an empty one. */
typedef struct {
    IdTable ids, groups;
    RosterEntry *entries;
    GroupLimits *limits;
} RosterBuilder;

/* False if the id is there already. */
bool roster_add(RosterBuilder *builder, Id id, RosterEntry entry);
/* The group's number. A new group gets these limits, and a known one keeps its own. */
uint32_t roster_group(RosterBuilder *builder, Id name, GroupLimits limits);
Roster roster_finish(const RosterBuilder *builder);

#endif
