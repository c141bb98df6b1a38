/* Makes a writer seal at moments that a test chooses. */
#ifndef PMG_TESTS_SUPPORT_SEALING_H
#define PMG_TESTS_SUPPORT_SEALING_H

#include "pmagraph.h"

/* Seals all commits so far. */
pmg_status store_seal(pmg_store *store);

/* The steps of a side fold, on this thread, for a handle with `no_background`. The first does
 * nothing unless there are sealed layers and no side fold; the second, unless there is one. The
 * next seal after the second takes the result. */
pmg_status store_begin_side_fold(pmg_store *store);
void store_write_side_fold(pmg_store *store);

/* The first step, for a side fold that takes only a few dozen changes. */
pmg_status store_begin_short_side_fold(pmg_store *store);

/* A commit that finds no room waits for the side fold. One that a test has begun has no thread, so
 * the test must call this first. */
void store_write_side_fold_if_full(pmg_store *store);

#endif
