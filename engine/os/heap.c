/* Allocation through malloc, with large arrays placed on huge pages. */
#include "engine/os/heap.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define EXACT_BOUNDS 1
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define EXACT_BOUNDS 1
#endif

void heap_give_back(uint64_t budget_bytes) {
    enum { LARGE_BUDGET_BYTES = 256 << 20 };
    if (budget_bytes < LARGE_BUDGET_BYTES) {
#ifdef __GLIBC__ /* musl keeps no large block */
        (void)malloc_trim(0);
#endif
    }
}

#ifdef EXACT_BOUNDS /* padding would hide overruns from the sanitizer */

void *heap_allocate(size_t bytes, bool zeroed) {
    return zeroed ? calloc(1, bytes) : malloc(bytes);
}

void *heap_reallocate(void *memory, size_t bytes) {
    return realloc(memory, bytes);
}

void heap_release(void *memory) {
    free(memory);
}

#else

enum {
    HUGE_PAGE_BYTES = 2 << 20,
    MALLOC_HEADER_BYTES = 16,
    CACHE_LINE_BYTES = 64,
    STAGGER_STEP_BYTES = 325 * CACHE_LINE_BYTES,
    STAGGER_SPAN_BYTES = 512 << 10
};

/* Lies just before what the caller gets. */
typedef struct block_header {
    size_t lead_bytes; /* from what malloc gave */
    size_t bytes;
} block_header;

static block_header header_of(const void *memory) {
    return ((const block_header *)memory)[-1];
}

/* Arrays that start at the same place in their huge pages alias in the processor's store buffer,
 * which can make a loop over two of them ten times slower. */
static size_t choose_lead(size_t bytes) {
    static atomic_size_t count;
    if (bytes < HUGE_PAGE_BYTES) {
        return sizeof(block_header);
    }
    size_t stagger = atomic_fetch_add(&count, 1) * STAGGER_STEP_BYTES % STAGGER_SPAN_BYTES;
    return stagger + CACHE_LINE_BYTES - MALLOC_HEADER_BYTES;
}

/* The kernel aligns a mapping to huge pages if its length is a multiple of one. */
static size_t total_bytes(block_header header) {
    size_t total = header.lead_bytes + header.bytes;
    size_t overhead = (size_t)2 * MALLOC_HEADER_BYTES;
    if (header.bytes < HUGE_PAGE_BYTES) {
        return total;
    }
    return (total + overhead + HUGE_PAGE_BYTES - 1) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES - overhead;
}

/* Advises the whole mapping: advice on a part would split it, and realloc could not remap it. */
static void *hand_out(char *block, block_header header) {
    if (!block) {
        return NULL;
    }
    if (header.bytes >= HUGE_PAGE_BYTES) {
        size_t before = (uintptr_t)block % (size_t)getpagesize();
        (void)madvise(block - before, before + malloc_usable_size(block), MADV_HUGEPAGE);
    }
    memcpy(block + header.lead_bytes - sizeof header, &header, sizeof header);
    return block + header.lead_bytes;
}

void *heap_allocate(size_t bytes, bool zeroed) {
    block_header header = {choose_lead(bytes), bytes};
    return hand_out(zeroed ? calloc(1, total_bytes(header)) : malloc(total_bytes(header)), header);
}

void *heap_reallocate(void *memory, size_t bytes) {
    block_header header = header_of(memory);
    if ((header.bytes < HUGE_PAGE_BYTES) == (bytes < HUGE_PAGE_BYTES)) {
        header.bytes = bytes;
        return hand_out(realloc((char *)memory - header.lead_bytes, total_bytes(header)), header);
    }
    void *moved = heap_allocate(bytes, false);
    if (moved) {
        memcpy(moved, memory, bytes < header.bytes ? bytes : header.bytes);
        heap_release(memory);
    }
    return moved;
}

void heap_release(void *memory) {
    free((char *)memory - header_of(memory).lead_bytes);
}

#endif
