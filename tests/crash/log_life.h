/* A life of the log alone, with small segments, so that they are reused often. Its whole history is
 * read back after each death, not just what a store would replay. */
#ifndef PMG_TESTS_CRASH_LOG_LIFE_H
#define PMG_TESTS_CRASH_LOG_LIFE_H

#include "tests/crash/explorer.h"

/* The variants. Payloads run from 1 byte to 40 KiB, or to 8 MiB. */
enum { LOG_SMALL_RECORDS, LOG_LARGE_RECORDS };

pmg_status log_life(life *self);

#endif
