/* The unit tests' harness. Every test runs once with each set of kernels that this CPU has. */
#ifndef MATCHMC_CHECK_H
#define MATCHMC_CHECK_H

#include <math.h>

#include "base/memory.h"
#include "runtime.h"

void register_test(const char *name, void (*body)(void *unused));
_Noreturn void check_failed(const char *file, int line, const char *condition, double actual,
                            double expected);

/* The seed that a failure of a property test is reported with. */
extern int current_seed;

#define TEST(name)                                                 \
    static void name(void *unused);                                \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        register_test(#name, name);                                \
    }                                                              \
    static void name(__attribute__((unused)) void *unused)

#define FOR_SEEDS(count) for (current_seed = 0; current_seed < (count); current_seed++)

#define CHECK(condition) \
    ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, #condition, 0, 1))

#define CHECK_NEAR(actual, expected, tolerance) \
    check_near(__FILE__, __LINE__, #actual, actual, expected, tolerance)

static inline void check_near(const char *file, int line, const char *name, double actual,
                              double expected, double tolerance)
{
    if (!(actual == expected || fabs(actual - expected) <= tolerance))
        check_failed(file, line, name, actual, expected);
}

#endif
