/* Compares what a batch wants with the graph, and keeps only the changes that change something.
 * Private to this folder. */
#ifndef PMG_SNAPSHOT_RESOLVE_COMPARE_H
#define PMG_SNAPSHOT_RESOLVE_COMPARE_H

#include "snapshot/resolve/operations.h"

typedef struct difference {
    uint64_t added, removed, reweighted;
    edge_tally tally; /* of the entries, of which an edge may have two */
} difference;

/* Fills `changes` from the sorted list of edges. The last change to each one stands, unless one of
 * its ends is deleted later. */
pmg_status effective_edges(const operations *ops, change_buffer *changes, difference *found);

/* `changes` says which vertices are to exist, and is reduced in place. */
pmg_status effective_vertices(const operations *ops, change_buffer *changes, difference *found);

#endif
