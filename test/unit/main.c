/* Runs the tests whose names contain the argument, or all of them. */
#include <stdio.h>
#include <string.h>

#include "base/kernels.h"
#include "check.h"

enum { MOST_TESTS = 200 };

static struct {
    const char *name;
    void (*body)(void *unused);
} tests[MOST_TESTS];
static int test_count;

int current_seed;

void register_test(const char *name, void (*body)(void *unused))
{
    CHECK(test_count < MOST_TESTS);
    tests[test_count].name = name;
    tests[test_count++].body = body;
}

void check_failed(const char *file, int line, const char *condition, double actual, double expected)
{
    fail(FAULT_ARGUMENT, "%s:%d: %s is %.17g, not %.17g", file, line, condition, actual, expected);
}

int main(int argc, char **argv)
{
    int passed = 0, failed = 0;
    for (int place = 0; kernels_supported(place); place++) {
        kernels_use(kernels_supported(place));
        for (int i = 0; i < test_count; i++) {
            if (argc > 1 && !strstr(tests[i].name, argv[1]))
                continue;
            current_seed = 0;
            if (attempt(tests[i].body, NULL)) {
                passed++;
                continue;
            }
            failed++;
            printf("FAILED %s (%s kernels, seed %d): %s\n", tests[i].name, kernels()->name,
                   current_seed, test_runtime.message);
        }
    }
    printf("unit tests: %d ok, %d not ok\n", passed, failed);
    return failed > 0;
}
