/* How to get a store whose tiers are being merged in steps. */
#ifndef PMG_TESTS_CRASH_MERGES_H
#define PMG_TESTS_CRASH_MERGES_H

#include "tests/support/testing.h"

/* With this much memory volumes are as small as they can be. A new store that commits and
 * checkpoints the first PILED_TIERS batches then has a merge under way. */
enum { MERGING_MEMORY_BYTES = 1 << 20, PILED_TIERS = 5 };

/* Appends batch number `index`, of values that do not pack. Later batches than those that are piled
 * are so small that each of their checkpoints takes only one step. */
void fill_tier(pmg_batch *batch, uint64_t index, uint64_t *random);

/* Whether the store's checkpoint has tiers that are partly merged. */
bool store_is_merging(pmg_store *store);

/* Whether its sealed layers are partly folded. */
bool store_is_partly_folded(pmg_store *store);

#endif
