#include "match/roster.h"

#include <string.h>

#include "base/memory.h"

uint64_t *seats_by_group(const Quotas *quotas, const uint32_t *seats, uint32_t count)
{
    uint64_t *sums = NEW_ZEROED(uint64_t, quotas->groups.count);
    for (uint32_t id = 0; quotas->group && id < count; id++) {
        if (quotas->group[id] != NO_ID)
            sums[quotas->group[id]] += seats[id];
        check_cancel_at(id);
    }
    return sums;
}

bool roster_add(RosterBuilder *builder, Id id, RosterEntry entry)
{
    IdKey key = id_key(id);
    uint32_t count = builder->ids.count;
    if (id_table_add(&builder->ids, &key) < count)
        return false;
    if ((count & (count - 1)) == 0)
        builder->entries = RESIZE(RosterEntry, builder->entries, 2 * (size_t)count + 1);
    builder->entries[count] = entry;
    return true;
}

uint32_t roster_group(RosterBuilder *builder, Id name, GroupLimits limits)
{
    IdKey key = id_key(name);
    uint32_t count = builder->groups.count, group = id_table_add(&builder->groups, &key);
    if (group < count)
        return group;
    if ((count & (count - 1)) == 0)
        builder->limits = RESIZE(GroupLimits, builder->limits, 2 * (size_t)count + 1);
    builder->limits[count] = limits;
    return group;
}

/* In id order, like the ids, so that the order of the rows decides nothing. */
static Quotas quotas_of(const RosterBuilder *builder, const uint32_t *place)
{
    uint32_t count = builder->ids.count, *group_place;
    Quotas quotas = {.groups = id_table_sorted(&builder->groups, &group_place)};
    uint32_t *minimum = NULL, *group = NULL;
    GroupLimits *limits = NEW_ZEROED(GroupLimits, quotas.groups.count);
    for (uint32_t i = 0; i < count; i++) {
        RosterEntry entry = builder->entries[i];
        if (entry.minimum > 0 && !minimum)
            minimum = NEW_ZEROED(uint32_t, count);
        if (minimum)
            minimum[place[i]] = entry.minimum;
        if (entry.group != NO_ID && (builder->limits[entry.group].seats != NO_QUOTA ||
                                     builder->limits[entry.group].minimum > 0)) {
            if (!group)
                group = memset(NEW(uint32_t, count), 0xFF, count * sizeof *group);
            group[place[i]] = group_place[entry.group];
            limits[group_place[entry.group]] = builder->limits[entry.group];
        }
        check_cancel_at(i);
    }
    return (Quotas){minimum, group, quotas.groups, limits};
}

Roster roster_finish(const RosterBuilder *builder)
{
    uint32_t *place, *capacities = NEW(uint32_t, builder->ids.count);
    Ids ids = id_table_sorted(&builder->ids, &place);
    double *tie_breaks = NULL;
    for (uint32_t i = 0; i < ids.count; i++) {
        capacities[place[i]] = builder->entries[i].seats;
        if (builder->entries[i].tie_break != 0 && !tie_breaks)
            tie_breaks = NEW_ZEROED(double, ids.count);
        if (tie_breaks)
            tie_breaks[place[i]] = builder->entries[i].tie_break;
        check_cancel_at(i);
    }
    return (Roster){.ids = ids,
                    .capacities = capacities,
                    .quotas = quotas_of(builder, place),
                    .tie_breaks = tie_breaks};
}
