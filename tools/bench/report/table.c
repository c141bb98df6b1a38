#include "tools/bench/report/report.h"

#include <stdio.h>

void report_figure(const figure *measured) {
    printf("%-38s %-19s %10.4g %s", measured->row, measured->side, measured->value, measured->unit);
    if (measured->trials.count > 1) {
        printf("%*s %.4g to %.4g in %zu", 12 - (int)strlen(measured->unit), "",
               samples_quantile(measured->trials, 0), samples_quantile(measured->trials, 1),
               measured->trials.count);
    }
    putchar('\n');
    fflush(stdout);
}

static void print_verdict(void *context, const verdict *result) {
    bool *started = context;
    if (!*started) {
        printf("\n%-72s %9s  %s\n", "What", "Measured", "Target");
        *started = true;
    }
    printf("%-72s %9.3g  %s %-5.3g %s\n", result->what, result->value,
           result->at_least ? ">=" : "<=", result->target, result->met ? "met" : "MISSED");
}

void report_targets(void) {
    bool started = false;
    targets_judge(print_verdict, &started);
}
