/* A stable, parallel merge of sorted pieces that lie end to end. */
#ifndef PMG_SNAPSHOT_BULK_MERGE_PIECES_H
#define PMG_SNAPSHOT_BULK_MERGE_PIECES_H

#include "snapshot/bulk/radix_sort.h"

/* Piece i ends at ends[i]; `ends` is overwritten. `spare` has as much room as `edges`, and weights
 * if that has. Returns whether the result lies in `spare`. */
bool merge_pieces(edge_columns edges, edge_columns spare, size_t *ends, size_t pieces, int threads);

#endif
