/* The blocks of an import, from when they are read until they are loaded. One thread gives each its
 * place, so their order is the files', and any thread may then copy it in or out. */
#ifndef PMG_API_FORMATS_IMPORT_SAVED_BLOCKS_H
#define PMG_API_FORMATS_IMPORT_SAVED_BLOCKS_H

#include "api/formats/import/block.h"
#include "api/formats/import/stash.h"

/* Claims room for a settled block, which must then stay as it is until block_save(). */
pmg_status block_claim(block *part, stash *blocks);

/* Copies the block to its room, if it has claimed any. */
pmg_status block_save(block *part, const stash *blocks);

/* This comes before a block's arrays. */
typedef struct block_header {
    uint64_t file, edges, mutual_count;
    uint64_t weighted, weights_given;
    uint64_t identity_bytes, line_bytes, vertex_bytes, label_bytes;
    uint64_t value_bytes, value_count;
} block_header;

typedef struct saved_block {
    block_header header;
    uint64_t place;        /* of its arrays */
    uint64_t edges_before; /* in all earlier blocks */
} saved_block;

/* Goes through the blocks in rounds, whose blocks threads share. Starts zeroed but for the first
 * four fields. */
typedef struct block_walk {
    const stash *blocks;
    size_t most_blocks;   /* in a round */
    uint64_t round_bytes; /* a round ends with the block that brings it to so much memory */
    size_t value_bytes;   /* the memory for each value, beside the block's own */

    saved_block *round;
    size_t count;
    uint64_t place, edges; /* before the next round */
} block_walk;

/* Lists the next round, or gives PMG_DONE. It first reports its progress as the `stage`. */
pmg_status block_walk_next(block_walk *walk, const pmg_progress *progress, const char *stage);
void block_walk_free(block_walk *walk);

/* Replaces `part` with a saved block. Its weights are set only if it is `weighted`, and `mutual`
 * only if some are. */
pmg_status block_restore(block *part, const stash *blocks, const saved_block *saved);

/* The same, but for the ends, directions and identities of the edges alone. */
pmg_status block_restore_edges(block *part, const stash *blocks, const saved_block *saved);

#endif
