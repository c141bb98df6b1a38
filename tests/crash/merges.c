#include "tests/crash/merges.h"

#include "snapshot/store/store.h"

#include <inttypes.h>
#include <stdio.h>

enum { VALUE_WORDS = 100, STEP_VERTICES = 2 };

/* Each tier is too light to be merged with the one before, until the last sets them all off. */
static const unsigned PILED_VERTICES[PILED_TIERS] = {160, 70, 30, 12, 7};

/* The vertices are spread over the same range each time, so that the tiers overlap. */
void fill_tier(pmg_batch *batch, uint64_t index, uint64_t *random) {
    unsigned vertices = index < PILED_TIERS ? PILED_VERTICES[index] : STEP_VERTICES;
    char key[16], property[32];
    uint64_t noise[VALUE_WORDS];
    (void)snprintf(property, sizeof property, "noise %" PRIu64, index);
    for (unsigned i = 0; i < vertices; i++) {
        for (size_t word = 0; word < VALUE_WORDS; word++) {
            noise[word] = random_next(random);
        }
        (void)snprintf(key, sizeof key, "%u", i * PILED_VERTICES[0] / vertices);
        EXPECT_OK(pmg_batch_set(batch, pmg_key(key), property, pmg_bytes(noise, sizeof noise)));
    }
}

bool store_is_merging(pmg_store *store) {
    version *graph;
    bool is_merging = false;
    EXPECT_OK(store_snapshot(store, &graph));
    const catalog *volumes = &graph->base->volumes;
    for (size_t i = 0; i < volumes->count; i++) {
        is_merging |= volumes->items[i].entry.is_sinking;
    }
    version_release(graph);
    return is_merging;
}

bool store_is_partly_folded(pmg_store *store) {
    version *graph;
    EXPECT_OK(store_snapshot(store, &graph));
    bool is_partly_folded = sealed_list_folding(&graph->base->root.sealed) > 0;
    version_release(graph);
    return is_partly_folded;
}
