/* GCC starts each region by a call into its runtime. The definitions here come before the
 * runtime's, for the libraries too. A region that starts by another call counts as serial. */
#include "tools/bench/regions.h"

#include <dlfcn.h>
#include <math.h>
#include <omp.h>
#include <stdbool.h>

static _Thread_local bool is_watched;
static _Thread_local double seconds_inside;

void regions_start(void) {
    is_watched = true;
    seconds_inside = 0;
}

#ifdef __clang__

double regions_stop(void) {
    is_watched = false;
    return NAN;
}

#else

double regions_stop(void) {
    is_watched = false;
    return seconds_inside;
}

typedef void region_fn(void (*body)(void *), void *data, unsigned threads, unsigned flags);
typedef void loop_fn(void (*body)(void *), void *data, unsigned threads, long first, long end,
                     long step, long chunk, unsigned flags);

region_fn GOMP_parallel;
loop_fn GOMP_parallel_loop_nonmonotonic_dynamic;

static region_fn *runtime_region;
static loop_fn *runtime_loop;

__attribute__((constructor)) static void find_runtime(void) {
    *(void **)&runtime_region = dlsym(RTLD_NEXT, "GOMP_parallel");
    *(void **)&runtime_loop = dlsym(RTLD_NEXT, "GOMP_parallel_loop_nonmonotonic_dynamic");
}

/* Gives NAN for a region that does not count. */
static double enter(unsigned threads) {
    return is_watched && threads != 1 && !omp_in_parallel() ? cpu_seconds(CLOCK_THREAD_CPUTIME_ID)
                                                            : NAN;
}

static void leave(double entered) {
    seconds_inside += isnan(entered) ? 0 : cpu_seconds(CLOCK_THREAD_CPUTIME_ID) - entered;
}

__attribute__((visibility("default"))) void GOMP_parallel(void (*body)(void *), void *data,
                                                          unsigned threads, unsigned flags) {
    double entered = enter(threads);
    runtime_region(body, data, threads, flags);
    leave(entered);
}

__attribute__((visibility("default"))) void
GOMP_parallel_loop_nonmonotonic_dynamic(void (*body)(void *), void *data, unsigned threads,
                                        long first, long end, long step, long chunk,
                                        unsigned flags) {
    double entered = enter(threads);
    runtime_loop(body, data, threads, first, end, step, chunk, flags);
    leave(entered);
}

#endif
