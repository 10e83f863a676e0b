/* base/runtime.h inside a backend: memory contexts, ereport and interrupts. */
#include "pg/call.h"

#include <limits.h>
#include <math.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "base/threads.h"

/* A call's context is known by the address of this name, so no pointer to it can go stale. */
static const char CALL_NAME[] = "matchmc call";

enum { LONGEST_MESSAGE = 1024, LONGEST_LABEL = 100, LARGE_BLOCK = 4 << 20 };

static struct {
    const char *phase;
    double done, total, started, reported;
    size_t held;
    bool reads_text;
} current_call;

void fail(Fault fault, const char *format, ...)
{
    static const int codes[] = {[FAULT_ARGUMENT] = ERRCODE_INVALID_PARAMETER_VALUE,
                                [FAULT_RANGE] = ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
                                [FAULT_FORMAT] = ERRCODE_INVALID_BINARY_REPRESENTATION,
                                [FAULT_VERSION] = ERRCODE_FEATURE_NOT_SUPPORTED,
                                [FAULT_LIMIT] = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                                [FAULT_MEMORY] = ERRCODE_OUT_OF_MEMORY,
                                [FAULT_LIBRARY] = ERRCODE_EXTERNAL_ROUTINE_EXCEPTION};
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    int code = fault == FAULT_FORMAT && current_call.reads_text
                   ? ERRCODE_INVALID_TEXT_REPRESENTATION
                   : codes[fault];
    ereport(ERROR, (errcode(code), errmsg("%s", message)));
}

void warn(const char *hint, const char *format, ...)
{
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    ereport(WARNING, (errcode(ERRCODE_WARNING), errmsg("%s", message), errhint("%s", hint)));
}

const char *message_text(const char *text, size_t length)
{
    char *label = pg_any_to_server(pnstrdup(text, length), (int)length, PG_UTF8);
    int bytes = (int)strlen(label);
    return bytes <= LONGEST_LABEL
               ? label
               : psprintf("%.*s...", pg_mbcliplen(label, bytes, LONGEST_LABEL), label);
}

static MemoryContext enclosing_call(void)
{
    MemoryContext context = CurrentMemoryContext;
    while (context && context->name != CALL_NAME)
        context = context->parent;
    return context;
}

void require_memory(double bytes)
{
    MemoryContext call = enclosing_call();
    if (call)
        bytes += (double)(MemoryContextMemAllocated(call, true) + current_call.held);
    double needed_kb = ceil(bytes / 1024);
    if (needed_kb <= memory_limit_kb)
        return;
    double unit = memory_limit_kb % 1024 == 0 ? 1024 : 1;
    const char *name = unit > 1 ? "MB" : "kB";
    ereport(
        ERROR,
        (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
         errmsg("this call needs at least %.0f %s of memory, but matchmc.memory_limit is %.0f %s",
                ceil(needed_kb / unit), name, memory_limit_kb / unit, name),
         errhint("Use a smaller input, or have a superuser raise the limit for new sessions: "
                 "ALTER DATABASE %s SET matchmc.memory_limit = '%.0fMB'",
                 quote_identifier(DatumGetCString(DirectFunctionCall1(current_database, 0))),
                 fmin(ceil(4 * needed_kb / 1024), MAX_KILOBYTES / 1024.0 - 1))));
}

/*
 * Small pages cost a fault every 4 kB, which on a virtual machine can be half of a call. The advice
 * covers all of the block's pages, since a mapping that it split could not grow in place.
 */
static void *prefer_huge_pages(void *block, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    if (bytes >= LARGE_BLOCK) {
        size_t offset = (uintptr_t)block % (size_t)sysconf(_SC_PAGESIZE);
        (void)madvise((char *)block - offset, bytes + offset, MADV_HUGEPAGE);
    }
#endif
    return block;
}

void *palloc_result(size_t bytes)
{
    return prefer_huge_pages(palloc(bytes), bytes);
}

void *allocate(size_t count, size_t size)
{
    require_memory((double)count * (double)size);
    return prefer_huge_pages(MemoryContextAllocHuge(CurrentMemoryContext, count * size),
                             count * size);
}

void *reallocate(void *block, size_t count, size_t size)
{
    if (!block)
        return allocate(count, size);
    require_memory((double)count * (double)size -
                   (enclosing_call() ? (double)GetMemoryChunkSpace(block) : 0));
    return prefer_huge_pages(repalloc_huge(block, count * size), count * size);
}

void release(void *block)
{
    if (block)
        pfree(block);
}

static Scope open_named(const char *name)
{
    MemoryContext inner =
        AllocSetContextCreateInternal(CurrentMemoryContext, name, ALLOCSET_DEFAULT_SIZES);
    return (Scope){inner, MemoryContextSwitchTo(inner)};
}

Scope scope_open(void)
{
    return open_named("matchmc scope");
}

void scope_leave(Scope scope)
{
    MemoryContextSwitchTo(scope.outer);
}

void scope_close(Scope scope)
{
    scope_leave(scope);
    MemoryContextDelete(scope.inner);
}

static double now_ms(void)
{
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE /* a few nanoseconds a reading, and fine enough */
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec * 1e-6;
}

Scope call_begin(void)
{
    current_call.phase = "preparing";
    current_call.total = 0;
    current_call.held = 0;
    current_call.started = current_call.reported = now_ms();
    current_call.reads_text = false;
    return open_named(CALL_NAME);
}

void call_holds(size_t bytes)
{
    current_call.held = bytes;
}

void require_arguments(FunctionCallInfo fcinfo, int count)
{
    if (PG_NARGS() < count)
        ereport(ERROR,
                (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                 errmsg("this function is from an older version of matchmc than the library"),
                 errhint("Run ALTER EXTENSION matchmc UPDATE.")));
}

void call_reads_text(void)
{
    current_call.reads_text = true;
}

static bool notice_is_due(void)
{
    return progress_interval_ms > 0 && now_ms() - current_call.reported >= progress_interval_ms;
}

static void send_notice(void)
{
    current_call.reported = now_ms();
    double seconds = (current_call.reported - current_call.started) / 1e3;
    if (current_call.total > 0)
        ereport(NOTICE,
                (errmsg("matchmc: %s, %.0f%% done after %.1f s", current_call.phase,
                        clamp(100 * current_call.done / current_call.total, 0, 100), seconds)));
    else
        ereport(NOTICE, (errmsg("matchmc: %s, after %.1f s", current_call.phase, seconds)));
}

uint32_t thread_limit(void)
{
    return (uint32_t)most_threads;
}

bool interrupt_is_pending(void)
{
    return INTERRUPTS_PENDING_CONDITION() && INTERRUPTS_CAN_BE_PROCESSED();
}

void check_cancel(void)
{
    static unsigned checks;
    if (threads_are_running)
        return;
    CHECK_FOR_INTERRUPTS();
    /* An aggregate's steps run outside any call, when the phase is an earlier call's. */
    if (++checks % 16 == 0 && notice_is_due() && enclosing_call())
        send_notice();
}

void report_progress(const char *phase, double done, double total)
{
    current_call.phase = phase;
    current_call.done = done;
    current_call.total = total;
    CHECK_FOR_INTERRUPTS();
    if (notice_is_due())
        send_notice();
}
