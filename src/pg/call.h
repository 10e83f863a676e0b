/* The frame of one SQL call. Every file of this folder includes it first. */
#ifndef MATCHMC_CALL_H
#define MATCHMC_CALL_H

/* The library hides its symbols, and before PostgreSQL 16 this macro does not export ours. */
#define PGDLLEXPORT __attribute__((visibility("default")))

#include "postgres.h"

#include "fmgr.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "base/memory.h"

#define SQL_FUNCTION(name)     \
    PG_FUNCTION_INFO_V1(name); \
    PGDLLEXPORT Datum name(PG_FUNCTION_ARGS)

extern int memory_limit_kb, progress_interval_ms, most_threads;

/*
 * Opens the scope whose memory counts against matchmc.memory_limit, and starts the progress clock.
 * An error needs no clean-up: the scope is a child of the caller's memory context.
 */
Scope call_begin(void);
/* Counts memory that lies outside the call, such as an aggregate's state, toward its limit. */
void call_holds(size_t bytes);

/* Fails if the catalog is an older release's, whose function of this name had fewer arguments. */
void require_arguments(FunctionCallInfo fcinfo, int count);

/* Until the next call begins, a damaged value is reported as bad text rather than bad binary. */
void call_reads_text(void);
/* palloc() for a result that may be large. It makes no check of the limit. */
void *palloc_result(size_t bytes);

#endif
