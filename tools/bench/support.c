#include "tools/bench/support.h"

#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

bench_settings settings = {.directory = "build/bench", .rows = "*", .sides = "*"};

text format(const char *pattern, ...) {
    text result;
    va_list arguments;
    va_start(arguments, pattern);
    int length = vsnprintf(result.chars, sizeof result.chars, pattern, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= sizeof result.chars) {
        die("too long a name: %.80s...", result.chars);
    }
    return result;
}

void die(const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    (void)fputs("pmagraph-bench: ", stderr);
    (void)vfprintf(stderr, pattern, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    (void)fflush(stdout);
    _Exit(1); /* other threads may still be using what exit handlers would tear down */
}

void must(pmg_status status) {
    if (status != PMG_OK) {
        die("%s: %s", pmg_status_name(status), pmg_error_message());
    }
}

void *allocate(size_t count, size_t item_bytes) {
    void *memory = pmg_alloc(count ? count : 1, item_bytes);
    if (!memory) {
        die("%s", pmg_error_message());
    }
    return memory;
}

double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

bool matches(const char *patterns, const char *name) {
    text list = format("%s", patterns);
    char *rest = list.chars;
    for (char *pattern = strsep(&rest, ","); pattern; pattern = strsep(&rest, ",")) {
        if (fnmatch(pattern, name, FNM_LEADING_DIR) == 0) {
            return true;
        }
    }
    return false;
}

static int compare_doubles(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

double quantile(double *values, size_t count, double fraction) {
    qsort(values, count, sizeof *values, compare_doubles);
    double place = fraction * (double)(count - 1);
    size_t below = (size_t)place;
    size_t above = below + 1 < count ? below + 1 : below;
    return values[below] + (values[above] - values[below]) * (place - (double)below);
}

static int compare_words(const void *left, const void *right) {
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

enum { DIGIT_BITS = 11, DIGITS = 1 << DIGIT_BITS };

static void sort_by_digit(const uint64_t *from, uint64_t *to, size_t count, int shift) {
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++) {
        starts[(from[i] >> shift) % DIGITS + 1]++;
    }
    for (size_t digit = 1; digit < DIGITS; digit++) {
        starts[digit] += starts[digit - 1];
    }
    for (size_t i = 0; i < count; i++) {
        to[starts[(from[i] >> shift) % DIGITS]++] = from[i];
    }
}

void sort_words(uint64_t *words, size_t count) {
    if (count < DIGITS / 4) {
        qsort(words, count, sizeof *words, compare_words);
        return;
    }
    uint64_t varying = 0;
    for (size_t i = 0; i < count; i++) {
        varying |= words[i] ^ words[0];
    }
    uint64_t *spare = allocate(count, sizeof *spare);
    uint64_t *sorted = words;
    while (varying) {
        int shift = __builtin_ctzll(varying);
        uint64_t *other = sorted == words ? spare : words;
        sort_by_digit(sorted, other, count, shift);
        sorted = other;
        varying &= ~((uint64_t)(DIGITS - 1) << shift);
    }
    if (sorted != words) {
        memcpy(words, sorted, count * sizeof *words);
    }
    pmg_free(spare);
}
