/* What the kernel knows of this process. */
#ifndef PMG_TOOLS_BENCH_GAUGES_H
#define PMG_TOOLS_BENCH_GAUGES_H

#include "tools/bench/support.h"

#define MIB 1048576.0

/* Bytes that the process has caused to be written to a disk; NAN where the kernel does not say. */
double gauge_written(void);

/* Bytes that it has caused to be read from a disk, read-ahead included; or NAN. */
double gauge_read(void);

/* Private memory that is reserved, which is what RLIMIT_DATA counts. */
uint64_t gauge_reserved(void);

/* The bytes of a field of /proc/meminfo, such as "MemAvailable:"; or NAN. */
double gauge_machine(const char *field);

/* Between these two calls a thread samples resident memory, without mapped files. The second gives
 * the peak in MiB, above what there was at the first. */
void gauge_memory_start(void);
double gauge_memory_stop(void);

/* The serial share of the CPU time between these two calls, in percent of what all threads used.
 * It is the calling thread's time outside parallel regions; or, if that is more, its time beyond
 * the mean of the rest of a full team, which also shows regions that one thread works alone. A
 * thread that spins while it waits looks busy, so the second call gives NAN unless OpenMP's threads
 * sleep (see gauge_serial_works) and there are at least two. */
void gauge_serial_start(void);
double gauge_serial_stop(void);

/* Whether the environment has OMP_WAIT_POLICY=passive. OpenMP reads it only as it starts. */
bool gauge_serial_works(void);

#endif
