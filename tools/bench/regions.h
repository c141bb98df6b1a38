/* The CPU time that a thread spends in the parallel regions that it leads. */
#ifndef PMG_TOOLS_BENCH_REGIONS_H
#define PMG_TOOLS_BENCH_REGIONS_H

#include <time.h>

static inline double cpu_seconds(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void regions_start(void);

/* The calling thread's seconds since then, in regions of several threads. It is NAN unless the
 * program was built with GCC, whose runtime it watches. */
double regions_stop(void);

#endif
