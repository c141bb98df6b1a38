/* The share of a call's CPU time that only one thread can use, which limits what more cores can
 * give. Two cores are enough to measure it. */
#include "tools/bench/child.h"
#include "tools/bench/workloads/workloads.h"

void measure_serial(const char *name, double (*trial)(void)) {
    text row = format("serial/%s", name);
    if (!figure_wanted(row.chars, "pmagraph") || pmg_threads() < 2) {
        return;
    }
    if (!gauge_serial_works()) {
        if (!child_measure(row.chars, "OMP_WAIT_POLICY=passive", "--as-child")) {
            die("%s failed", row.chars);
        }
        return;
    }
    samples shares = {0};
    for (int i = 0; i < trials_of(3); i++) {
        samples_add(&shares, trial());
    }
    figure_record_median(row.chars, "pmagraph", "%", &shares, NAN);
}

void measure_serial_shares(void) {
    measure_serial_analytics();
    measure_serial_writing();
    measure_serial_loading();
}
