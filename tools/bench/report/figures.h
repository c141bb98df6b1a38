/* The figures: for each row of the benchmark, one from each side that ran it. */
#ifndef PMG_TOOLS_BENCH_REPORT_FIGURES_H
#define PMG_TOOLS_BENCH_REPORT_FIGURES_H

#include "tools/bench/support.h"

#include <math.h>

enum { MAX_SAMPLES = 64 };

/* Starts zeroed. */
typedef struct samples {
    size_t count;
    double values[MAX_SAMPLES];
} samples;

typedef struct figure {
    char row[64]; /* such as insert/kron-20/100 */
    char side[32];
    char unit[16]; /* more is better if it ends in /s, and else less */
    double value;
    double answer; /* what the sides of a row must agree on, or NAN */
    samples trials;
} figure;

static inline void samples_add(samples *trials, double value) {
    if (trials->count < MAX_SAMPLES) {
        trials->values[trials->count++] = value;
    }
}

double samples_quantile(samples trials, double fraction);

/* Whether the options select this figure. With --list it is printed instead. */
bool figure_wanted(const char *row, const char *side);

/* Whether they have selected any so far. */
bool figures_wanted(void);

/* Each prints the figure and keeps it, in place of an earlier one. */
void figure_record(const char *row, const char *side, const char *unit, double value,
                   const samples *trials, double answer);
void figure_record_median(const char *row, const char *side, const char *unit,
                          const samples *trials, double answer);
void figure_record_one(const char *row, const char *side, const char *unit, double value);

/* Keeps a figure of an earlier run. Like those above, it ends the program if its answer differs
 * from another side's. */
void figure_keep(const figure *measured);

/* All, in the order first kept. */
const figure *figures_all(size_t *count);

/* The best of a row's figures whose sides match the patterns, or NULL. */
const figure *figure_best(const char *row, const char *sides);

/* Its value, or NAN. */
double figure_value(const char *row, const char *sides);

#endif
