/* base/runtime.h on libc. Every block is its own malloc, so that ASan sees each overrun. */
#include "runtime.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/threads.h"

/* A block, or a scope; either is linked into the scope that owns it. */
typedef struct Node {
    struct Node *previous, *next, *owner, *first_owned;
    size_t bytes;
} Node;

TestRuntime test_runtime = {.memory_limit = 2e9, .threads = 1};

static Node outermost, *current = &outermost;
static jmp_buf *handler;

void fail(Fault fault, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): a false alarm of clang-tidy 14 */
    vsnprintf(test_runtime.message, sizeof test_runtime.message, format, arguments);
    va_end(arguments);
    test_runtime.fault = fault;
    if (handler)
        longjmp(*handler, 1);
    fprintf(stderr, "unhandled failure: %s\n", test_runtime.message);
    abort();
}

void warn(__attribute__((unused)) const char *hint, __attribute__((unused)) const char *format, ...)
{
    test_runtime.warnings++;
}

const char *message_text(const char *text, size_t length)
{
    char *label = allocate(length + 1, 1);
    memcpy(label, text, length);
    label[length] = '\0';
    return label;
}

const char *folded_text(const char *text, size_t *length)
{
    while (*length > 0 && text[*length - 1] == ' ')
        --*length;
    return text;
}

uint64_t text_digest(const char *text, size_t length)
{
    uint64_t digest = length;
    for (size_t at = 0; at < length; at++)
        digest = 31 * digest + (unsigned char)text[at];
    return digest;
}

bool interval_seconds(const char *string, double *seconds)
{
    char *end;
    *seconds = 86400 * strtod(string, &end);
    return strcmp(end, " days") == 0;
}

void require_memory(double bytes)
{
    if (threads_are_running)
        abort();
    if (bytes + (double)test_runtime.bytes_in_use > test_runtime.memory_limit)
        fail(FAULT_LIMIT, "needs %.0f more bytes", bytes);
}

static Node *new_node(Node *owner, size_t count, size_t size)
{
    require_memory((double)count * (double)size);
    Node *node = --test_runtime.allocations_left == 0 ? NULL : malloc(sizeof(Node) + count * size);
    if (!node)
        fail(FAULT_MEMORY, "out of memory");
    *node = (Node){NULL, owner->first_owned, owner, NULL, count * size};
    if (node->next)
        node->next->previous = node;
    owner->first_owned = node;
    test_runtime.bytes_in_use += node->bytes;
    return node;
}

/* NOLINTNEXTLINE(misc-no-recursion): as deep as scopes nest */
static void free_node(Node *node)
{
    for (Node *owned = node->first_owned, *next; owned; owned = next) {
        next = owned->next;
        free_node(owned);
    }
    *(node->previous ? &node->previous->next : &node->owner->first_owned) = node->next;
    if (node->next)
        node->next->previous = node->previous;
    test_runtime.bytes_in_use -= node->bytes;
    free(node);
}

void *allocate(size_t count, size_t size)
{
    return new_node(current, count, size) + 1;
}

void *reallocate(void *block, size_t count, size_t size)
{
    if (!block)
        return allocate(count, size);
    Node *old = (Node *)block - 1, *node = new_node(old->owner, count, size);
    __builtin_memcpy(node + 1, block, old->bytes < node->bytes ? old->bytes : node->bytes);
    free_node(old);
    return node + 1;
}

void release(void *block)
{
    if (block)
        free_node((Node *)block - 1);
}

Scope scope_open(void)
{
    Scope scope = {new_node(current, 0, 0), current};
    current = scope.inner;
    return scope;
}

void scope_leave(Scope scope)
{
    current = scope.outer;
}

void scope_close(Scope scope)
{
    scope_leave(scope);
    free_node(scope.inner);
}

uint32_t thread_limit(void)
{
    return test_runtime.threads;
}

/* Counts as a check, and leaves the last one to check_cancel(). Now and then it is a false alarm.
 */
bool interrupt_is_pending(void)
{
    return test_runtime.checks_left == 1 || --test_runtime.checks_left % 7 == 0;
}

void check_cancel(void)
{
    if (!threads_are_running && --test_runtime.checks_left == 0)
        fail(FAULT_LIMIT, "cancelled");
}

void report_progress(const char *phase, double done, double total)
{
    (void)phase, (void)done, (void)total;
    check_cancel();
}

bool attempt(void (*body)(void *context), void *context)
{
    jmp_buf here, *outer = handler;
    long allocations_left = test_runtime.allocations_left;
    test_runtime.allocations_left = 0;
    Scope scope = scope_open();
    test_runtime.allocations_left = allocations_left;
    volatile bool succeeded = false;
    handler = &here;
    if (setjmp(here) == 0) {
        body(context);
        succeeded = true;
    }
    handler = outer;
    scope_close(scope);
    return succeeded;
}
