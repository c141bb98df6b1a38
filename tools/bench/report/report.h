/* The figures as text, as JSON and as plots, and how they stand against the targets. */
#ifndef PMG_TOOLS_BENCH_REPORT_REPORT_H
#define PMG_TOOLS_BENCH_REPORT_REPORT_H

#include "tools/bench/report/figures.h"

typedef struct verdict {
    const char *what;
    double value;
    double target;
    bool at_least; /* or else at most */
    bool met;
} verdict;

/* Calls `visit` for each target whose figures are all there. */
typedef void (*verdict_fn)(void *context, const verdict *result);
void targets_judge(verdict_fn visit, void *context);

/* To standard output. */
void report_figure(const figure *measured);
void report_targets(void);

/* Loading does nothing if the file is missing. Saving replaces it in one step. */
void report_load(const char *path);
void report_save(const char *path);

/* Writes an SVG file for each plot that has figures. */
void report_plots(const char *directory);

#endif
