/* Writes a table of a finished cell sorter into a tier. Threads each merge and pack a range of its
 * rows, or write a volume that earlier ranges have filled. */
#ifndef PMG_SNAPSHOT_BULK_SORTED_WRITE_H
#define PMG_SNAPSHOT_BULK_SORTED_WRITE_H

#include "snapshot/bulk/cell_sorter.h"

typedef struct sorted_write {
    const cell_sorter *sorter;
    catalog_table table;
    tier_writer *writer;
    uint64_t volume_bytes; /* of that writer */

    /* Sees each window before it is written, on any thread, and may refuse it. What it counts into
     * `tally` is added to the writer's. It may be NULL, as may `report`. */
    pmg_status (*inspect)(void *context, const cell_view *window, catalog_tally *tally);

    /* Is told on the calling thread how many more cells were written, and may stop the rest. */
    pmg_status (*report)(void *context, uint64_t cells);
    void *context;
} sorted_write;

pmg_status sorted_write_table(const sorted_write *job);

#endif
