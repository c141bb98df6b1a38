/* Sorts any number of cells, of all tables, within a memory budget. Of cells with one row and name,
 * the one added last is kept.
 *
 * Cells wait in a log. What memory cannot hold is written out as a tier of scratch volumes. So it
 * is packed, and is read back and merged by the same code as the catalog itself. */
#ifndef PMG_SNAPSHOT_BULK_CELL_SORTER_H
#define PMG_SNAPSHOT_BULK_CELL_SORTER_H

#include "engine/catalog/tier_writer.h"
#include "engine/columns/name_table.h"
#include "snapshot/bulk/cell_log.h"

/* About the memory that one more tier adds to a stream. */
enum { TIER_READ_BYTES = 512 << 10 };

typedef struct cell_sorter {
    uint64_t memory_bytes;
    uint64_t lent_bytes; /* see cell_sorter_lend() */
    tier_settings tiers;
    uint64_t added[TABLES];
    uint64_t unmeasured_bytes; /* at most this much was added since the memory was last measured */

    cell_log log;
    cell_log *lanes; /* one for each thread that adds; their lists are then joined to the log's */
    size_t lane_count;
    name_table names; /* of the log's cells */
    log_names sorted_names;

    catalog spilled;
    uint64_t spills, tier_count; /* spills are merged, so there are fewer tiers */
} cell_sorter;

void cell_sorter_begin(cell_sorter *self, const volume_shelf *shelf, uint64_t memory_bytes,
                       int threads);

/* Accepts a zeroed sorter. */
void cell_sorter_free(cell_sorter *self);

/* Lets it use so much beyond its budget, until the next such call. It spills what no longer fits,
 * so once it is finished the amount must not fall. */
pmg_status cell_sorter_lend(cell_sorter *self, uint64_t bytes);

/* Copies the name and the bytes. */
pmg_status cell_sorter_add(cell_sorter *self, catalog_table table, const char *name, cell added);

/* Adds both cells of a vertex's key. */
pmg_status cell_sorter_add_key(cell_sorter *self, pmg_id id, byte_span key);

/* Items, such as values or keys, that threads turn into cells. */
typedef struct cell_items {
    size_t count;
    uint64_t bytes; /* of all their texts, roughly */
    const char *const *names;
    size_t name_count;

    /* Logs the cells of some items, in order. `numbers` has the number to give for each name. */
    pmg_status (*log)(void *context, index_range items, const uint32_t *numbers, cell_log *into);
    void *context;
} cell_items;

pmg_status cell_sorter_add_items(cell_sorter *self, const cell_items *items);

/* Logs both cells of a key. `unnamed` is the number of the name UNNAMED. */
pmg_status cell_sorter_log_key(const cell_sorter *self, pmg_id id, byte_span key, uint32_t unnamed,
                               cell_log *into);

/* Ends the adding. What the calls after it hand out lasts until the sorter is freed. */
pmg_status cell_sorter_finish(cell_sorter *self);

/* ---- cell_sorter_read.c ---- */

/* The most memory that the cells take, until they are cleared, if they are sorted now. */
uint64_t cell_sorter_peak_bytes(const cell_sorter *self);

/* The memory that reading it may take: its budget, and what its cells leave of the loan. */
uint64_t cell_sorter_reading_bytes(const cell_sorter *self);

/* Visits a table's cells in order. A status other than PMG_OK stops it and is returned. */
pmg_status cell_sorter_drain(const cell_sorter *self, catalog_table table, cell_view_fn visit,
                             void *context);

/* The same for a range of its rows. Threads may call this at once. */
pmg_status cell_sorter_drain_range(const cell_sorter *self, catalog_table table, cell_range range,
                                   cell_view_fn visit, void *context);

/* Gives NULL data if no key was added for that id. */
pmg_status cell_sorter_key(const cell_sorter *self, pmg_id id, byte_span *key);

#endif
