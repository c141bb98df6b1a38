/* The system backend's memory. All of it comes from malloc, so leak checkers see it. */
#ifndef PMG_ENGINE_OS_HEAP_H
#define PMG_ENGINE_OS_HEAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void *heap_allocate(size_t bytes, bool zeroed);
void *heap_reallocate(void *memory, size_t bytes);
void heap_release(void *memory);

/* Asks malloc to give the system the pages that it keeps for later, for work that must stay within
 * a budget. Beside a large budget they do not matter, and it does nothing. */
void heap_give_back(uint64_t budget_bytes);

#endif
