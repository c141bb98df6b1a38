/* BFS as the first thing that a process does with a store, which is how the command runs it. Such a
 * run also maps and checks the pages that it reads, and gets its memory from the kernel. Each trial
 * is a child process, and the store is in the page cache. */
#include "tools/bench/child.h"
#include "tools/bench/inputs/answers.h"
#include "tools/bench/report/report.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/workloads/workloads.h"

#include <stdlib.h>

enum { TRIALS = 8 };

/* Tells a child which trial it is. */
#define TRIAL_VARIABLE "PMG_BENCH_TRIAL"

static void run_trial(const char *row, const graph *g, uint64_t trial) {
    figure measured = {.side = "pmagraph", .unit = "s"};
    (void)snprintf(measured.row, sizeof measured.row, "%.63s", row);
    double *values = answer_unreached(g);
    fresh_analyst.open(g, false);
    measured.value = fresh_analyst.kernels[BFS](graph_pick_vertex(g, trial), values);
    fresh_analyst.close();
    measured.answer = answer_of_integers(g, values);
    pmg_free(values);
    figure_keep(&measured);
    report_save(settings.json);
}

/* The warm run brings the store into the page cache, and gives the answer to expect. */
static void run_children(const char *row, const graph *g) {
    samples times = {0};
    pmagraph_analyst.open(g, false);
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        double *values = answer_unreached(g);
        (void)pmagraph_analyst.kernels[BFS](graph_pick_vertex(g, (uint64_t)trial), values);
        double expected = answer_of_integers(g, values);
        pmg_free(values);
        if (!child_measure(row, format(TRIAL_VARIABLE "=%d", trial).chars, "--as-child")) {
            die("%s failed", row);
        }
        const figure *measured = figure_best(row, "pmagraph");
        expect_equal(row, "pmagraph", (uint64_t)measured->answer, (uint64_t)expected);
        samples_add(&times, measured->value);
    }
    pmagraph_analyst.close();
    figure_record_median(row, "pmagraph", "s", &times, NAN);
}

void measure_first_runs(void) {
    static const char *const kinds[] = {"kron", "uniform", "grid"};
    const char *trial = getenv(TRIAL_VARIABLE);
    for (size_t i = 0; i < COUNT(kinds); i++) {
        text row = first_run_row(kinds[i], large_scale());
        if (!figure_wanted(row.chars, "pmagraph")) {
            continue;
        }
        const graph *g = graph_get(kinds[i], large_scale());
        if (trial && settings.json) {
            run_trial(row.chars, g, strtoull(trial, NULL, 10));
        } else {
            run_children(row.chars, g);
        }
    }
}
