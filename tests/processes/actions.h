/* What the processes do to the store. Each action enters in the ledger what it was promised. */
#ifndef PMG_TESTS_PROCESSES_ACTIONS_H
#define PMG_TESTS_PROCESSES_ACTIONS_H

#include "tests/processes/oracle.h"

/* With this much memory the volumes are as small as they can be, so tiers merge by steps. */
enum { SMALL_MEMORY_BYTES = 1 << 20 };

/* These return NULL if the store is busy or not yet made. A writer makes it. */
pmg_store *try_to_read(void);
pmg_store *try_to_open(pmg_open_options options);

/* Makes that commit of the workload. Returns false if the store is not at the one before. */
bool try_to_commit(pmg_store *store, uint64_t commit, bool deferred);

uint64_t latest_commit(pmg_store *store);

/* Makes so many durable commits after the latest, and returns the last. */
uint64_t commit_more(pmg_store *store, unsigned count);

/* Makes that commit by a bulk load. It must be the next, and one that only adds. */
void load_commit(pmg_store *store, uint64_t commit);

/* The same for a load that has begun. */
void finish_load(pmg_store *store, pmg_load *load, uint64_t commit);

/* Backs the store up and returns the commit of the copy, which check_backup() must see next. */
uint64_t make_backup(pmg_store *store);

/* Checks the backup, if there is one, and removes it. Returns its commit, or 0. */
uint64_t check_backup(uint64_t least);

/* Compacts the store in place, unless it is busy. */
void try_to_compact(bool reorder);

#endif
