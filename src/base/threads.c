#include "base/threads.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "base/kernels.h"

enum { STACK_BYTES = 1 << 20 };

bool threads_are_running;

typedef struct {
    Piece run;
    void *context;
    uint32_t pieces;
    atomic_uint next;
    atomic_bool stopped;
} Loop;

typedef struct {
    Loop *loop;
    uint32_t number;
    pthread_t thread;
} Helper;

uint32_t threads_for(uint32_t pieces)
{
    return GREATER(LESSER(thread_limit(), pieces), 1U);
}

/* False if none was left. */
static bool run_next(Loop *loop, uint32_t thread)
{
    uint32_t piece = atomic_fetch_add(&loop->next, 1);
    if (piece < loop->pieces)
        loop->run(loop->context, piece, thread);
    return piece < loop->pieces;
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

/* Until the pieces are done, or the host has an interrupt to serve. */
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

void run_pieces(Piece run, void *context, uint32_t pieces)
{
    Loop loop = {run, context, pieces, 0, false};
    uint32_t threads = threads_for(pieces);
    while (atomic_load(&loop.next) < pieces) {
        if (threads > 1)
            run_together(&loop, threads);
        else
            run_next(&loop, 0);
        check_cancel();
    }
}

typedef struct {
    OnStretch run;
    void *context;
    uint32_t items;
} Stretches;

static void run_stretch(void *context, uint32_t piece, uint32_t thread)
{
    const Stretches *loop = context;
    uint32_t first = piece * STRETCH_ITEMS;
    (void)thread;
    loop->run(loop->context, first, first + LESSER(loop->items - first, (uint32_t)STRETCH_ITEMS));
}

void run_stretches(OnStretch run, void *context, uint32_t items)
{
    run_pieces(run_stretch, &(Stretches){run, context, items}, stretches_of(items));
}
