/* Named snapshots among many processes. There are a few slots, each with a name of its own, and the
 * ledger says what each is known to hold. Only one process at a time changes them. */
#ifndef PMG_TESTS_PROCESSES_NAMED_H
#define PMG_TESTS_PROCESSES_NAMED_H

#include "tests/processes/oracle.h"

/* Each returns false if the store was busy. The slot must be empty, or full, and not in doubt. */
bool try_to_name(pmg_store *store, unsigned slot);
bool try_to_drop(pmg_store *store, unsigned slot);

/* Takes a snapshot at the slot's name, and checks it. Its `graph` is NULL if there is none, which
 * the ledger must allow. */
checked_snapshot take_named(pmg_store *store, unsigned slot);

/* Finds out what became of a change whose process was killed, and returns whether the slot is full.
 * The answer is final if the handle has had the maintenance lock since, or is an ordinary
 * writer. */
bool settle_slot(pmg_store *store, unsigned slot);

bool slot_is_in_doubt(unsigned slot);

#endif
