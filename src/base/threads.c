#include "base/threads.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "base/kernels.h"

enum { STACK_BYTES = 1 << 20 };

bool threads_are_running;

typedef struct {
    Task run;
    void *context;
    uint32_t tasks;
    atomic_uint next;
    atomic_bool stopped;
} Loop;

typedef struct {
    Loop *loop;
    uint32_t number;
    pthread_t thread;
} Helper;

uint32_t threads_for(uint32_t tasks)
{
    return GREATER(LESSER(thread_limit(), tasks), 1U);
}

/* False if none was left. */
static bool run_next(Loop *loop, uint32_t thread)
{
    uint32_t task = atomic_fetch_add(&loop->next, 1);
    if (task < loop->tasks)
        loop->run(loop->context, task, thread);
    return task < loop->tasks;
}

static void *help(void *argument)
{
    const Helper *helper = argument;
    while (!atomic_load(&helper->loop->stopped) && run_next(helper->loop, helper->number))
        ;
    return NULL;
}

/* Returns how many could be started. They inherit a mask that leaves every signal to the host. */
static uint32_t start_helpers(Loop *loop, Helper *helpers, uint32_t wanted)
{
    pthread_attr_t attributes;
    sigset_t all, before;
    uint32_t started = 0;
    if (pthread_attr_init(&attributes) != 0)
        return 0;
    sigfillset(&all);
    if (pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0 &&
        pthread_sigmask(SIG_SETMASK, &all, &before) == 0) {
        for (; started < wanted; started++) {
            helpers[started] = (Helper){.loop = loop, .number = started + 1};
            if (pthread_create(&helpers[started].thread, &attributes, help, &helpers[started]) != 0)
                break;
        }
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    pthread_attr_destroy(&attributes);
    return started;
}

/* Until the tasks are done, or the host has an interrupt to serve. */
static void run_together(Loop *loop, uint32_t threads)
{
    Helper helpers[MOST_THREADS];
    require_memory((threads - 1.0) * STACK_BYTES);
    kernels(); /* chosen at first use */
    atomic_store(&loop->stopped, false);
    threads_are_running = true;
    uint32_t started = start_helpers(loop, helpers, threads - 1);
    while (run_next(loop, 0) && !interrupt_is_pending())
        ;
    atomic_store(&loop->stopped, true);
    for (uint32_t at = 0; at < started; at++)
        pthread_join(helpers[at].thread, NULL);
    threads_are_running = false;
}

void run_tasks(Task run, void *context, uint32_t tasks)
{
    Loop loop = {run, context, tasks, 0, false};
    uint32_t threads = threads_for(tasks);
    while (atomic_load(&loop.next) < tasks) {
        if (threads > 1)
            run_together(&loop, threads);
        else
            run_next(&loop, 0);
        check_cancel();
    }
}

typedef struct {
    OnRange run;
    void *context;
    uint32_t items;
} Ranges;

static void run_range(void *context, uint32_t task, uint32_t thread)
{
    const Ranges *loop = context;
    uint32_t first = task * RANGE_ITEMS;
    (void)thread;
    loop->run(loop->context, first, first + LESSER(loop->items - first, (uint32_t)RANGE_ITEMS));
}

void run_ranges(OnRange run, void *context, uint32_t items)
{
    run_tasks(run_range, &(Ranges){run, context, items}, ranges_of(items));
}
