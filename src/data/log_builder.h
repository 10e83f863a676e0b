/* Collects rows in any order, and turns them into Pairs with a log. */
#ifndef MATCHMC_LOG_BUILDER_H
#define MATCHMC_LOG_BUILDER_H

#include "data/log.h"
#include "data/loose_rows.h"

/* Its memory stays in the scope in which it was begun. */
typedef struct {
    LooseRows rows;
    uint32_t capacity;
    Clock clock;
    double *times;
    ColumnsBuilder contexts;
    double *pending;
    uint32_t pending_count, pending_capacity;
    Clock pending_clock;
} LogBuilder;

LogBuilder *log_begin(void);
/* What its rows take. Room that they have not touched takes nothing. */
size_t log_bytes(const LogBuilder *builder);
/* The summary must be within the limits. The row's context then goes to `contexts`. */
void log_add(LogBuilder *builder, const IdKey ids[SIDES], Summary summary, Clock clock,
             double time);
/* A row with no reward yet. */
void log_add_pending(LogBuilder *builder, Clock clock, double time);
/* The observations that are marked, with their weights multiplied. NULL is all, and the pending
 * rows. */
void log_add_history(LogBuilder *builder, const Pairs *history, const bool *kept, double factor);
/* Ids that are to be known, even with no row. */
void log_add_ids(LogBuilder *builder, const Ids ids[SIDES]);
/* May be called in any scope. The result lasts until the next addition. */
Pairs *log_finish(const LogBuilder *builder);

/* The marked ones of its observations, with only their own ids unless `all_ids`. */
const Pairs *history_picked(const Pairs *history, const bool *kept, bool all_ids);

#endif
