/* The catalog of one checkpoint: its keys and properties, in a short stack of tiers.
 *
 * A tier is a series of volumes whose ranges do not overlap. A newer tier overrides an older one
 * cell by cell, and may hold removals. A checkpoint adds a tier, and merges tiers of like size.
 *
 * 1. The entries are in the order of their tiers, oldest first, and within a tier of their ranges.
 * 2. Only the rows within an entry's range count, though its volume may hold earlier ones. A merge
 *    that is under way raises the start of the range past the rows that it has copied.
 * 3. A catalog that a checkpoint holds never changes, so threads may share it. */
#ifndef PMG_ENGINE_CATALOG_CATALOG_H
#define PMG_ENGINE_CATALOG_CATALOG_H

#include "engine/catalog/volume.h"
#include "engine/columns/cell_stream.h"

/* What a root says of a volume. */
typedef struct volume_entry {
    uint64_t id, bytes;
    uint64_t tier;   /* the checkpoint that began it; newer tiers have greater numbers */
    uint64_t weight; /* the sum of cell_weight() over the volume, removals included */
    catalog_place first, end;
    bool is_sinking; /* its tier is being merged into the nearest older one that is not */
} volume_entry;

typedef struct catalog_item {
    volume_entry entry;
    volume *file; /* the item holds a reference to it */
} catalog_item;

/* Starts zeroed, which is an empty catalog. */
typedef struct catalog {
    catalog_item *items;
    size_t count, capacity;
} catalog;

void catalog_free(catalog *self);

/* Adds an entry at the end, with a new reference to its volume. */
pmg_status catalog_add(catalog *self, const catalog_item *item);
pmg_status catalog_add_all(catalog *self, const catalog *more);

/* Adds an entry, and opens its volume unless `known` has that open. A missing file is
 * PMG_NOT_FOUND. */
pmg_status catalog_add_entry(catalog *self, const volume_entry *entry, os_dir *folder,
                             const store_uuid *uuid, const catalog *known);

/* The open volume with this id, or NULL. The search starts at entry `hint`, since most entries keep
 * their place from one root to the next. */
volume *catalog_find(const catalog *self, uint64_t id, size_t hint);

bool catalog_equals(const catalog *a, const catalog *b);

/* The bytes of all its files. */
uint64_t catalog_bytes(const catalog *self);

/* The entries of one tier. */
typedef struct tier_span {
    size_t first, end;
} tier_span;

/* The tier whose last entry is the one before `end`, which is not 0. */
tier_span catalog_tier_before(const catalog *self, size_t end);

/* ---- Reading (catalog_read.c). What is handed out lasts as long as the catalog. ---- */

/* The newest cell of that row and name, or a removal if there is none. */
pmg_status catalog_get(const catalog *self, catalog_place place, const char *name, cell *found);

/* Visits a row's cells in each tier, the newest tier first, removals included. */
pmg_status catalog_visit_row(const catalog *self, catalog_place place, name_range names,
                             cell_fn visit, void *context);

/* Visits the ids that any tier lists under the hash of a key, whether or not they were removed. */
typedef pmg_status (*id_fn)(void *context, pmg_id id);
pmg_status catalog_visit_hash(const catalog *self, row_id hash_row, id_fn visit, void *context);

/* Goes through the row groups that one tier has for a range of a table. */
typedef struct tier_walk {
    const catalog_item *item, *items_end; /* the volume that it is in, and the tier's end */
    catalog_place next;                   /* no row before this is still to come */
    row_id end;
    bool is_point_read; /* the caller may set it; see row_group */
    group_habit habit;  /* the caller may set this, by which heads are fetched ahead */
} tier_walk;

/* False if none of the tier's volumes reaches into the range. */
bool tier_walk_begin(tier_walk *walk, const catalog *self, tier_span tier, catalog_place first,
                     row_id end);

/* Opens the head of the next group, or gives PMG_DONE. Only the group's rows from `*first` up to
 * the end of the range count. */
pmg_status tier_walk_next(tier_walk *walk, row_group *group, row_id *first);

/* Adds to a stream, as a source each, the tiers among these entries. */
pmg_status catalog_stream(const catalog *self, tier_span tiers, catalog_table table,
                          cell_stream *stream);

/* Raises `*start` until no tier has more than `rows` rows of the table from there up to `end`. If
 * it was before `end`, it still is. */
pmg_status catalog_step_back(const catalog *self, catalog_place end, size_t rows, row_id *start);

/* Cuts a table into at most `*count` ranges of about equal size, for threads, and writes where each
 * starts. The first starts at 0. */
pmg_status catalog_split(const catalog *self, catalog_table table, row_id *starts, size_t *count);

#endif
