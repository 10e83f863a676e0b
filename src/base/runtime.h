/*
 * What the core needs from its host: memory, errors, cancelling and progress.
 *
 * pg/runtime.c implements this on memory contexts and ereport, test/unit/runtime.c on libc.
 * A function here may unwind by longjmp, so core code owns nothing but scope memory.
 */
#ifndef MATCHMC_RUNTIME_H
#define MATCHMC_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Sizes such as workers x jobs are computed in size_t. */
#if SIZE_MAX < UINT64_MAX
#error "matchmc needs a 64-bit machine"
#endif

typedef enum {
    FAULT_ARGUMENT, /* an option or argument that makes no sense */
    FAULT_RANGE,    /* a number that is not finite, or too large */
    FAULT_FORMAT,   /* a damaged stored value */
    FAULT_VERSION,  /* a stored value from a later release */
    FAULT_LIMIT,    /* past a documented limit */
    FAULT_MEMORY,
    FAULT_LIBRARY /* OpenBLAS or LAPACKE is missing, or failed */
} Fault;

_Noreturn void fail(Fault fault, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Tells the user, and goes on. The hint must be a string constant. */
void warn(const char *hint, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* UTF-8 text as a message can hold it: in the host's encoding, and cut short. */
const char *message_text(const char *text, size_t length);

/* Without outer spaces, in one Unicode form, and with small ASCII letters. It may be the text
 * itself. */
const char *folded_text(const char *text, size_t *length);
/* The same on every server: it is stored. */
uint64_t text_digest(const char *text, size_t length);
/* False if the host would not read the string as an interval. */
bool interval_seconds(const char *string, double *seconds);

/* Memory belongs to the current scope; releasing it early is optional. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
/* The block stays in the scope that it came from. NULL allocates. */
void *reallocate(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void release(void *block);

/* Fails at once if the call may not allocate this much more. */
void require_memory(double bytes);

typedef struct {
    void *inner, *outer;
} Scope;

/* Opens a scope inside the current one, and makes it current. */
Scope scope_open(void);
/* Makes the outer scope current, so that results can be copied out. */
void scope_leave(Scope scope);
/* Leaves the scope and frees its memory. */
void scope_close(Scope scope);

/* The most threads that a call may use, its own included. It stays the same during a call. */
uint32_t thread_limit(void);
/* Whether check_cancel() has something to do. This one never unwinds. */
bool interrupt_is_pending(void);

void check_cancel(void);
/* Also checks for a cancel. The phase must be a string constant. */
void report_progress(const char *phase, double done, double total);

/* For loops whose steps take nanoseconds. */
static inline void check_cancel_at(size_t step)
{
    if ((step & 0x3FFF) == 0x3FFF)
        check_cancel();
}

#endif
