#include "estimate/explain.h"

#include "base/memory.h"

/* An id that is `average` is not described by the row either. */
static double estimate_of(const Model *model, const Columns *row, const uint32_t ids[SIDES],
                          const Id *without, unsigned average)
{
    Scope scope = scope_open();
    const Setting *found = setting_at(settings_of_rows(model, row, without), 0);
    Setting *setting = found ? CLONE(Setting, found, 1) : NULL;
    uint32_t at[SIDES];
    for (int side = 0; side < SIDES; side++) {
        at[side] = average >> side & 1 ? NO_ID : ids[side];
        if (setting && average >> side & 1)
            setting->describes[side] = false;
    }
    PlacedPair *pair = NEW(PlacedPair, 1);
    place_pair(model, setting, at[WORKERS], at[JOBS], pair);
    double estimate = pair->forecast.mean;
    scope_close(scope);
    return estimate;
}

Contribution contribution_of_column(const Model *model, const Columns *row,
                                    const uint32_t ids[SIDES], Id name)
{
    double all = estimate_of(model, row, ids, NULL, 0) - estimate_of(model, row, ids, &name, 0),
           shared = estimate_of(model, row, ids, NULL, 1 << WORKERS) -
                    estimate_of(model, row, ids, &name, 1 << WORKERS);
    return (Contribution){shared, all - shared};
}

/* A worker's level is what it has over an average one on an average job. */
Contribution contribution_of_id(const Model *model, const Columns *row, const uint32_t ids[SIDES],
                                int side)
{
    const Columns *of_level = side == WORKERS ? NULL : row;
    double all = estimate_of(model, row, ids, NULL, 0) -
                 estimate_of(model, row, ids, NULL, 1 << side),
           level = estimate_of(model, of_level, ids, NULL, 1 << !side) -
                   estimate_of(model, of_level, ids, NULL, 1 << WORKERS | 1 << JOBS);
    return (Contribution){level, all - level};
}
