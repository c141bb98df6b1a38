#include "tools/bench/gauges.h"

#include "tools/bench/regions.h"

#include <malloc.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

enum { SAMPLE_MICROSECONDS = 20000 };

static double read_field(const char *path, const char *field) {
    double value = NAN;
    char line[256];
    FILE *file = fopen(path, "re");
    if (!file) {
        return value;
    }
    while (isnan(value) && fgets(line, sizeof line, file)) {
        if (strncmp(line, field, strlen(field)) == 0) {
            value = strtod(line + strlen(field), NULL);
        }
    }
    fclose(file);
    return value;
}

double gauge_written(void) {
    return read_field("/proc/self/io", "write_bytes:");
}

double gauge_read(void) {
    return read_field("/proc/self/io", "read_bytes:");
}

uint64_t gauge_reserved(void) {
    double kib = read_field("/proc/self/status", "VmData:");
    if (isnan(kib)) {
        die("/proc/self/status gives no VmData");
    }
    return (uint64_t)kib * 1024;
}

double gauge_machine(const char *field) {
    return read_field("/proc/meminfo", field) * 1024;
}

static double resident_mib(void) {
    return read_field("/proc/self/status", "RssAnon:") / 1024;
}

static struct {
    pthread_t thread;
    atomic_bool running;
    double start;
    double peak;
} watch;

static void *sample_memory(void *unused) {
    while (atomic_load(&watch.running)) {
        watch.peak = fmax(watch.peak, resident_mib());
        usleep(SAMPLE_MICROSECONDS);
    }
    return unused;
}

void gauge_memory_start(void) {
#ifdef __GLIBC__
    malloc_trim(0); /* or reuse of what earlier rows freed would go unseen */
#endif
    watch.start = resident_mib();
    watch.peak = watch.start;
    atomic_store(&watch.running, true);
    if (pthread_create(&watch.thread, NULL, sample_memory, NULL) != 0) {
        die("cannot start a thread");
    }
}

double gauge_memory_stop(void) {
    atomic_store(&watch.running, false);
    pthread_join(watch.thread, NULL);
    return watch.peak - watch.start;
}

static struct {
    double caller;
    double process;
} cpu_at_start;

bool gauge_serial_works(void) {
    const char *policy = getenv("OMP_WAIT_POLICY");
    return policy && strcasecmp(policy, "passive") == 0 && pmg_threads() > 1;
}

void gauge_serial_start(void) {
    regions_start();
    cpu_at_start.caller = cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
    cpu_at_start.process = cpu_seconds(CLOCK_PROCESS_CPUTIME_ID);
}

double gauge_serial_stop(void) {
    double caller = cpu_seconds(CLOCK_THREAD_CPUTIME_ID) - cpu_at_start.caller;
    double all = cpu_seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_at_start.process;
    double outside_regions = caller - regions_stop();
    if (!gauge_serial_works()) {
        return NAN;
    }
    double each_other = (all - caller) / (pmg_threads() - 1);
    return 100 * fmax(0, fmax(caller - each_other, outside_regions)) / all;
}
