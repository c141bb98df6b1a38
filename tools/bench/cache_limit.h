/* Limits the page cache without privileges, by holding the rest of the machine's memory. */
#ifndef PMG_TOOLS_BENCH_CACHE_LIMIT_H
#define PMG_TOOLS_BENCH_CACHE_LIMIT_H

#include "tools/bench/support.h"

/* Leaves `bytes` available, which the cache shares with whatever the process allocates next. */
void cache_limit_begin(uint64_t bytes);

/* It does nothing if there is no limit. */
void cache_limit_end(void);

#endif
