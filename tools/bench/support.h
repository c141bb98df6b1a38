/* What every part of the benchmark needs. A failure ends the program with a message, since no
 * figure that follows one could be trusted. */
#ifndef PMG_TOOLS_BENCH_SUPPORT_H
#define PMG_TOOLS_BENCH_SUPPORT_H

#include "pmagraph.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

typedef struct bench_settings {
    const char *directory; /* of prepared inputs and scratch stores */
    const char *rows;      /* patterns, separated by commas */
    const char *sides;
    const char *json;     /* where figures are kept, or NULL */
    const char *ladybug;  /* a Python that has Ladybug, or NULL */
    const char *baseline; /* another build folder, or NULL */
    bool as_baseline;     /* this process runs on that build's libraries */
    bool as_child;        /* another benchmark started it, and reports for it */
    int scale;
    uint32_t people;
    double seconds; /* the least that a stream of updates runs */
    bool quick;
    bool keep_stores; /* though another build made them */
    bool list_only;
} bench_settings;

extern bench_settings settings;

static inline int large_scale(void) {
    return settings.scale;
}

/* For the slow peers and the slow kernels. */
static inline int small_scale(void) {
    return settings.scale - 2;
}

/* A name or a path, by value, so that nobody has to free it. */
typedef struct text {
    char chars[1024];
} text;

text format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void die(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
void must(pmg_status status);

/* Zeroed, and on huge pages where large, for all sides alike. Release with pmg_free(). */
void *allocate(size_t count, size_t item_bytes);

/* Seconds on a monotonic clock. */
double now(void);

/* Whether `name` fits one of the shell patterns in a list separated by commas. */
bool matches(const char *patterns, const char *name);

/* Sorts the values and gives the one that `fraction` of them lie below. */
double quantile(double *values, size_t count, double fraction);

/* Ascending, by radix. */
void sort_words(uint64_t *words, size_t count);

/* SplitMix64's finaliser. Inputs are functions of their index, so all sides get the same. */
static inline uint64_t mix(uint64_t x) {
    x += 0x9E3779B97F4A7C15u;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9u;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBu;
    return x ^ (x >> 31);
}

/* An edge as one word, which sorts by source and then by target. */
static inline uint64_t edge_word(pmg_id source, pmg_id target) {
    return (uint64_t)source << 32 | target;
}

#endif
