#include "tools/bench/cache_limit.h"

#include "tools/bench/gauges.h"

#include <stdio.h>

enum { PIECE_BYTES = 32 << 20, PAGE_BYTES = 4096 };

typedef struct piece {
    struct piece *next;
} piece;

static piece *held;

/* Should memory run out after all, the kernel is to end this process and no other. */
static void volunteer_for_killing(void) {
    FILE *score = fopen("/proc/self/oom_score_adj", "we");
    if (score) {
        (void)fputs("1000", score);
        fclose(score);
    }
}

void cache_limit_begin(uint64_t bytes) {
    if (gauge_machine("SwapTotal:") > 0) {
        (void)fprintf(stderr, "with swap, the page cache may grow past its limit\n");
    }
    volunteer_for_killing();
    while (gauge_machine("MemAvailable:") > (double)(bytes + PIECE_BYTES)) {
        volatile char *memory = allocate(PIECE_BYTES, 1);
        for (size_t at = 0; at < PIECE_BYTES; at += PAGE_BYTES) {
            memory[at] = 1;
        }
        ((piece *)memory)->next = held;
        held = (piece *)memory;
    }
}

void cache_limit_end(void) {
    while (held) {
        piece *next = held->next;
        pmg_free(held);
        held = next;
    }
}
