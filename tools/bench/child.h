/* Rows that need another environment run in a child process of the benchmark. */
#ifndef PMG_TOOLS_BENCH_CHILD_H
#define PMG_TOOLS_BENCH_CHILD_H

#include "tools/bench/support.h"

/* Measures a row with this process's settings, one more `option` and one `variable` set, which is
 * spelled NAME=VALUE. It keeps the child's figures, and returns false if the child failed. */
bool child_measure(const char *row, const char *variable, const char *option);

#endif
