/* A set of ids whose memory follows their number, not the largest: a bitmap of the low ids, as far
 * as they are dense enough to pay for it, and a list of the others. */
#ifndef PMG_SNAPSHOT_BULK_ID_SET_H
#define PMG_SNAPSHOT_BULK_ID_SET_H

#include "snapshot/bulk/edge_sorter.h"

/* Starts zeroed. */
typedef struct id_set {
    uint64_t *bits;
    size_t words;
    edge_buffer high; /* as vertex keys, with repeats */
} id_set;

void id_set_free(id_set *set);

pmg_status id_set_add(id_set *set, const pmg_id *ids, size_t count);

/* The same, on several threads if the ids are many. */
pmg_status id_set_add_shared(id_set *set, const pmg_id *ids, size_t count, int threads);

/* Moves the ids to an empty buffer, as ascending vertex keys, with room for `more`. */
pmg_status id_set_drain(id_set *set, size_t more, edge_buffer *vertices);

#endif
