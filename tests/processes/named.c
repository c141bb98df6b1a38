#include "tests/processes/named.h"

#include "pmagraph/names.h"

#include <inttypes.h>

static const char *const NAMES[NAME_SLOTS] = {"north", "east", "south", "west"};

/* A slot is one word of the ledger. Its count of changes lets a reader tell that none has come
 * while it read. */
typedef enum slot_state { SLOT_EMPTY, SLOT_FULL, SLOT_IN_DOUBT } slot_state;

enum { COMMIT_SHIFT = 2, CHANGES_SHIFT = 36 };

static slot_state state_of(uint64_t word) {
    return (slot_state)(word % (1 << COMMIT_SHIFT));
}

static uint64_t commit_of(uint64_t word) {
    return word % ((uint64_t)1 << CHANGES_SHIFT) >> COMMIT_SHIFT;
}

static void set_slot(unsigned slot, slot_state state, uint64_t commit) {
    uint64_t changes = (ledger->named[slot] >> CHANGES_SHIFT) + 1;
    ledger->named[slot] = changes << CHANGES_SHIFT | commit << COMMIT_SHIFT | state;
}

bool try_to_name(pmg_store *store, unsigned slot) {
    pmg_named_snapshot made = {.size = sizeof made};
    uint64_t least = ledger->promised;
    set_slot(slot, SLOT_IN_DOUBT, 0);
    bool is_made = oracle_got_store(pmg_named_snapshot_create(store, NAMES[slot], &made), 1);
    set_slot(slot, is_made ? SLOT_FULL : SLOT_EMPTY, made.commit);
    if (is_made) {
        REQUIRE(made.commit >= least, "a new name is back at commit %" PRIu64, made.commit);
        ledger_promise(made.commit);
        ledger_count(EVENT_NAME);
    }
    return is_made;
}

bool try_to_drop(pmg_store *store, unsigned slot) {
    uint64_t commit = commit_of(ledger->named[slot]);
    set_slot(slot, SLOT_IN_DOUBT, 0);
    bool is_dropped = oracle_got_store(pmg_named_snapshot_drop(store, NAMES[slot]), 1);
    set_slot(slot, is_dropped ? SLOT_EMPTY : SLOT_FULL, commit);
    ledger->events[EVENT_DROP] += is_dropped;
    return is_dropped;
}

checked_snapshot take_named(pmg_store *store, unsigned slot) {
    checked_snapshot taken = {0};
    uint64_t known = ledger->named[slot];
    pmg_status status = pmg_snapshot_take_at(store, NAMES[slot], &taken.graph);
    bool is_known = ledger->named[slot] == known && state_of(known) != SLOT_IN_DOUBT;
    REQUIRE(status == PMG_OK || status == PMG_NOT_FOUND, "%s", pmg_error_message());
    REQUIRE(!is_known || (status == PMG_OK) == (state_of(known) == SLOT_FULL), "the name %s is %s",
            NAMES[slot], status == PMG_OK ? "back" : "lost");
    if (status == PMG_OK) {
        taken.commit = oracle_check(taken.graph);
        REQUIRE(!is_known || taken.commit == commit_of(known),
                "the name %s has moved to commit %" PRIu64, NAMES[slot], taken.commit);
        ledger_promise(taken.commit);
        ledger_count(EVENT_NAMED_SNAPSHOT);
    }
    return taken;
}

bool slot_is_in_doubt(unsigned slot) {
    return state_of(ledger->named[slot]) == SLOT_IN_DOUBT;
}

bool settle_slot(pmg_store *store, unsigned slot) {
    if (slot_is_in_doubt(slot)) {
        checked_snapshot found = take_named(store, slot);
        set_slot(slot, found.graph ? SLOT_FULL : SLOT_EMPTY, found.commit);
        pmg_snapshot_release(found.graph);
    }
    return state_of(ledger->named[slot]) == SLOT_FULL;
}
