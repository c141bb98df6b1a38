/* One role makes and drops named snapshots, and another reads at them. */
#include "tests/processes/named.h"
#include "tests/processes/roles.h"
#include "tests/support/sealing.h"

enum { WAIT_MS = 50, CHANGES_PER_ROUND = 3 };

static void check_again(checked_snapshot held) {
    if (held.graph) {
        oracle_check_held(held);
        pmg_snapshot_release(held.graph);
    }
}

/* It holds a snapshot across its own drop, and until after its close. */
void play_namer(actor *self) {
    pmg_open_options options = {.shared = !one_in(&self->random, 4), .wait_ms = WAIT_MS};
    pmg_store *store = try_to_open(options);
    checked_snapshot dropped = {0};
    for (int i = 0; store && i < CHANGES_PER_ROUND; i++) {
        unsigned slot = (unsigned)random_below(&self->random, NAME_SLOTS);
        /* A namer that was killed may have written a root that nobody has published. Its change
         * shows only once some writer has taken the maintenance lock, as a seal does. */
        if (slot_is_in_doubt(slot) && !oracle_got_store(store_seal(store), 1)) {
            break;
        }
        if (!settle_slot(store, slot)) {
            try_to_name(store, slot);
        } else if (one_in(&self->random, 2)) {
            check_again(dropped);
            dropped = take_named(store, slot);
            try_to_drop(store, slot);
        }
        actor_step(self);
    }
    REQUIRE_OK(pmg_close(store));
    actor_rest(self, 120);
    check_again(dropped);
}

void play_name_reader(actor *self) {
    pmg_store *store = actor_open(self);
    do {
        checked_snapshot held =
            take_named(store, (unsigned)random_below(&self->random, NAME_SLOTS));
        actor_rest(self, 150);
        check_again(held);
    } while (!one_in(&self->random, 6));
    REQUIRE_OK(pmg_close(store));
}
