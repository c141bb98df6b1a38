/* What a root says of its sealed layers: files of changes to edges and vertices, which lie on top
 * of its arrays until a later checkpoint folds them in. snapshot/pending/sealed_file.h reads and
 * writes those files. */
#ifndef PMG_ENGINE_ROOT_SEALED_LIST_H
#define PMG_ENGINE_ROOT_SEALED_LIST_H

#include "engine/leaf/edge_list.h"

enum { MAX_SEALED = 48 };

typedef struct sealed_entry {
    uint64_t id, bytes; /* of its file */
    uint64_t last_commit;

    /* By pmg_direction: the array holds the layer's changes to all sources below this one already,
     * so readers pass over those. Changes to vertices go with the out-edges. */
    pmg_id folded_below[2];
} sealed_entry;

typedef struct sealed_list {
    uint32_t count;
    /* What the layers together add to the counts of the array of out-edges, modulo 2^64. */
    uint64_t vertices;
    edge_tally edges;
    sealed_entry entries[MAX_SEALED]; /* oldest first */
} sealed_list;

/* A fold that goes in steps takes the oldest layers. This gives how many, or 0 between folds. */
static inline size_t sealed_list_folding(const sealed_list *list) {
    size_t count = list->count;
    while (count > 0 && list->entries[count - 1].folded_below[0] == 0) {
        count--;
    }
    return count;
}

static inline bool sealed_list_has(const sealed_list *list, uint64_t id) {
    for (size_t i = 0; i < list->count; i++) {
        if (list->entries[i].id == id) {
            return true;
        }
    }
    return false;
}

#endif
