/* Loading the library: its settings. */
#include "pg/call.h"

#include <limits.h>

#include "utils/guc.h"

#include "base/threads.h"

PG_MODULE_MAGIC;

int memory_limit_kb = 2 * 1024 * 1024;
int progress_interval_ms = 5000;
int most_threads = 1;

PGDLLEXPORT void _PG_init(void);

void _PG_init(void)
{
    DefineCustomIntVariable("matchmc.memory_limit",
                            "Sets the most memory that one matchmc call may allocate.", NULL,
                            &memory_limit_kb, memory_limit_kb, 64, MAX_KILOBYTES, PGC_SUSET,
                            GUC_UNIT_KB, NULL, NULL, NULL);
    DefineCustomIntVariable(
        "matchmc.progress_interval", "Sets how often a long matchmc call reports its progress.",
        "Zero turns the reports off.", &progress_interval_ms, progress_interval_ms, 0, INT_MAX,
        PGC_USERSET, GUC_UNIT_MS, NULL, NULL, NULL);
    DefineCustomIntVariable("matchmc.threads",
                            "Sets the most threads that one matchmc call may use.",
                            "Results are the same at any setting.", &most_threads, most_threads, 1,
                            MOST_THREADS, PGC_SUSET, 0, NULL, NULL, NULL);
    MarkGUCPrefixReserved("matchmc");
}
