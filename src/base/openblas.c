/*
 * OpenBLAS starts its thread pool as it is loaded, with no signal blocked, so a signal meant for
 * the backend could land on a BLAS thread. Only the environment prevents that, and it must be set
 * before the load: hence dlopen rather than linking.
 */
#include "base/openblas.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/memory.h"

#ifndef OPENBLAS_LIBRARY
#define OPENBLAS_LIBRARY "libopenblas.so.0"
#endif
#ifndef LAPACKE_LIBRARY
#define LAPACKE_LIBRARY "liblapacke.so.3"
#endif

/* OpenBLAS's work buffer of 128 MB, and a margin. */
static const size_t BUFFER_BYTES = (size_t)136 << 20;

/* An OpenMP build reads only the second, and maps a buffer for each thread that it names. */
static const char *const THREAD_VARIABLES[] = {"OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"};

static void *open_without_threads(const char *name)
{
    const char *previous[LENGTH_OF(THREAD_VARIABLES)];
    for (size_t i = 0; i < LENGTH_OF(previous); i++) {
        const char *value = getenv(THREAD_VARIABLES[i]);
        previous[i] = value ? CLONE(char, value, strlen(value) + 1) : NULL;
    }
    bool ready = true;
    for (size_t i = 0; i < LENGTH_OF(previous); i++)
        ready = ready && setenv(THREAD_VARIABLES[i], "1", 1) == 0;
    void *library = ready ? dlopen(name, RTLD_NOW | RTLD_LOCAL) : NULL;
    for (size_t i = 0; i < LENGTH_OF(previous); i++)
        if (previous[i])
            setenv(THREAD_VARIABLES[i], previous[i], 1);
        else
            unsetenv(THREAD_VARIABLES[i]);
    if (!ready)
        fail(FAULT_MEMORY, "out of memory while loading %s", name);
    if (!library)
        fail(FAULT_LIBRARY, "could not load %s: %s", name, dlerror());
    return library;
}

static void *find_routine(void *library, const char *name)
{
    void *routine = dlsym(library, name);
    if (!routine)
        fail(FAULT_LIBRARY, "could not find routine %s", name);
    return routine;
}

static OpenBlas routines;
static int (*get_threads)(void);
static void (*set_threads)(int);
static int threads_before;

static void use_one_thread(void)
{
    threads_before = get_threads();
    if (threads_before != 1)
        set_threads(1);
}

void openblas_leave(void)
{
    if (threads_before != 1)
        set_threads(threads_before);
}

/* OpenBLAS retries for ever if it cannot map its buffer, so make it map one while there is room. */
static void claim_buffer(void)
{
    enum { SIDE = 128 }; /* smaller products bypass the buffer */
    const size_t cells = (size_t)SIDE * SIDE;
    double *matrices = NEW_ZEROED(double, 2 * cells);
    void *room =
        mmap(NULL, BUFFER_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        fail(FAULT_MEMORY, "out of memory: OpenBLAS needs %zu MB of address space",
             BUFFER_BYTES >> 20);
    munmap(room, BUFFER_BYTES);
    use_one_thread();
    routines.dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, SIDE, SIDE, SIDE, 1, matrices, SIDE,
                   matrices, SIDE, 0, matrices + cells, SIDE);
    openblas_leave();
    release(matrices);
}

static void load(void)
{
    void *blas = open_without_threads(OPENBLAS_LIBRARY);
    check_cancel();
    void *lapacke = open_without_threads(LAPACKE_LIBRARY);
    /* An OpenMP build takes its count from OpenMP at each call, whatever it was told before. */
    int (*threading)(void) = find_routine(blas, "openblas_get_parallel");
    bool openmp = threading() == OPENBLAS_OPENMP;
    get_threads = find_routine(blas, openmp ? "omp_get_max_threads" : "openblas_get_num_threads");
    set_threads = find_routine(blas, openmp ? "omp_set_num_threads" : "openblas_set_num_threads");
    routines.dgemm = find_routine(blas, "cblas_dgemm");
    routines.sgemm = find_routine(blas, "cblas_sgemm");
    routines.dsyevd = find_routine(lapacke, "LAPACKE_dsyevd_work");
    routines.ssyevd = find_routine(lapacke, "LAPACKE_ssyevd_work");
    routines.dgesdd = find_routine(lapacke, "LAPACKE_dgesdd_work");
    routines.dposv = find_routine(lapacke, "LAPACKE_dposv_work");
    claim_buffer();
}

const OpenBlas *openblas_enter(void)
{
    static bool loaded;
    if (!loaded)
        load();
    loaded = true;
    use_one_thread();
    return &routines;
}
