/* The system backend's memory. All of it comes from malloc, so leak checkers see it. */
#ifndef PMG_ENGINE_OS_HEAP_H
#define PMG_ENGINE_OS_HEAP_H

#include <stdbool.h>
#include <stddef.h>

void *heap_allocate(size_t bytes, bool zeroed);
void *heap_reallocate(void *memory, size_t bytes);
void heap_release(void *memory);

#endif
